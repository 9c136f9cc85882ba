"""The options for reading, as keys of a scenario; and schedules, which share the rules."""

import json

import pytest
from data_files import START, clock, plain, stamp, write

import hertzbank
from hertzbank import InputError, InputWarning
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.series.schedules import read_schedule
from hertzbank.simulation.inputs import open_both

pytestmark = pytest.mark.filterwarnings("error")

ENDS = list(map(stamp, clock(3, step_s=900)))[1:]
ACTIVATION = "time,Area,in,out\n" + "".join(
    f"{end},{area},{kwh}\n"
    for end, kwh in zip(ENDS, ["500,0", "0,250"], strict=True)
    for area in "AB"
).replace("B,0,250", "B,0,0")
KEYS = """
[data]
frequency = "{frequency}"
frr_activation = "activation.csv"
frr_activation_full_mw = 4
value_column = "in"
minus_column = "out"
unit = "kWh"
stamps = "end"
where = {{ Area = "A" }}
[battery]
power_mw = 1
energy_mwh = 10
[rules]
limited_reservoir = false
[reserves]
frr_up_mw = 1
frr_down_mw = 1
"""


@pytest.fixture
def folder(tmp_path):
    write(tmp_path, ACTIVATION, "activation.csv")
    hertzbank.ingest(write(tmp_path, plain(values=[50] * 1800), "f.csv"), tmp_path / "store")
    return tmp_path


def test_the_keys_describe_the_activation_and_are_saved(folder):
    result = hertzbank.backtest(write(folder, KEYS.format(frequency="store"), "s.toml"))
    # 2 MW of 4 upward, then 1 MW downward, each for a quarter-hour.
    energies_mwh = result.summary["discharged_mwh"], result.summary["charged_mwh"]
    assert energies_mwh == pytest.approx((0.125, 0.0625))
    result.save(folder / "out")
    assert hertzbank.backtest(folder / "out" / "scenario.toml").summary == result.summary
    rows = hertzbank.sweep(folder / "s.toml", {"data.where": [{"Area": "A"}, {"Area": "B"}]})
    assert rows["charged_mwh"].to_list() == pytest.approx([0.0625, 0])


def test_with_two_files_it_is_said_which_has_ends(folder):
    scenario = hertzbank.Scenario.from_toml(write(folder, KEYS.format(frequency="f.csv"), "s.toml"))
    with pytest.warns(InputWarning, match="data.stamps is applied to the activation"):
        frequency, activation = open_both(scenario, None, None)
    assert frequency.start_s == activation.start_s == START.timestamp()


def opened(folder, **keys):
    scenario = hertzbank.Scenario(
        data=hertzbank.Data(**keys), battery={"power_mw": 1, "energy_mwh": 1}
    )
    return open_both(scenario, None, None)


def test_one_log_for_both_keeps_the_frequencys_column_to_itself(folder):
    rows = "".join(f"{stamp(time)},50.01,49.99,0.5\n" for time in clock(5))
    log = write(folder, f"time,f_a,f_b,activation\n{rows}")
    both = opened(folder, frequency=log, frr_activation=log, value_column="f_b")
    assert [each.measured(each.start_s, each.end_s)[0] for each in both] == [-100, 5 * 10**8]


def test_a_key_that_fits_no_file_is_named(folder):
    with pytest.raises(InputError, match="there is no column 'site'"):
        opened(folder, frequency=folder / "f.csv", where={"site": "A"})
    with pytest.warns(InputWarning, match="data.stamps is not applied"):
        opened(folder, frequency=folder / "store", stamps="end")
    with pytest.raises(InputError, match=r"where.site: .* is no value of a cell"):
        hertzbank.Data(where={"site": {"a": 1}})


@pytest.mark.parametrize(
    "text",
    [
        "Zeit;FCR (MW)\nMi. 15.01.25 11:00;2,5 MW\nMi. 15.01.25 12:00;0 MW\n",
        "date,block,fcr\n,,MW\n2025-01-15,11:00 - 12:00,2.5\n",
        "end,start,fcr_mw\n2025-01-15T11:00Z,2025-01-15T10:00Z,2.5\n",
        json.dumps(
            {"rows": [{"time": 202501151100 + 100 * n, "fcr_mw": 2.5 - 2.5 * n} for n in (0, 1)]}
        ),
    ],
)
def test_a_schedule_reads_as_other_files_do(tmp_path, text):
    schedule = read_schedule(write(tmp_path, text), ReadOptions(timezone="Europe/Berlin"))
    assert schedule.select("time", "fcr_mw").rows() == [
        *zip(clock(2, step_s=3600), [2.5, 0], strict=True)
    ]


def test_a_schedule_of_ends_is_not_taken_for_one_of_starts(tmp_path):
    with pytest.raises(InputError, match=r"its times end the rows.* column named time"):
        read_schedule(write(tmp_path, f"end time,fcr_mw\n{ENDS[0]},1\n"))
