"""The release bc97430: its interface is still there, and what it saved still opens.

`format_1/` is that release's own output. Never record it again; a later format gets its own folder.
"""

import json
import shutil
import tomllib
from pathlib import Path

import polars as pl
import pytest
from folders import contents
from polars.testing import assert_frame_equal
from released import record

import hertzbank

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

FIXTURES = Path(__file__).parent / "format_1"
PRINTED = json.loads((FIXTURES / "printed.json").read_text("utf-8"))


@pytest.fixture
def home(tmp_path):
    """The fixtures, as if the release had written them here."""
    shutil.copytree(FIXTURES, tmp_path / "home", copy_function=shutil.copyfile)
    record.replace_in_texts(tmp_path / "home", record.HOME, (tmp_path / "home").as_posix())
    return tmp_path / "home"


def lost(released, today, place=""):
    """Where a tree of today lacks a branch of the released one, or has another leaf."""
    if isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        released, today = dict(enumerate(released)), dict(enumerate(today))
    if released == "required" and today != "gone":
        return []  # A program that gives the argument still works once it may be left out.
    if not (isinstance(released, dict) and isinstance(today, dict)):
        is_float = isinstance(released, float)  # Sums in another order differ in the last digits.
        expected = pytest.approx(released, rel=1e-13, abs=1e-9) if is_float else released
        return [] if today == expected else [f"{place} was {released!r}, and is {today!r}"]
    return [
        loss
        for key, branch in released.items()
        for loss in lost(branch, today.get(key, "gone"), f"{place}/{key}")
    ]


def assert_holds(table, released):
    assert_frame_equal(table.select(released.columns), released, abs_tol=1e-9)


def test_losses_are_seen():
    released = {"run": {"--out": {"default": "None"}, "--set": {}}, "rows": [1.0]}
    assert not lost(released, {**released, "new": {}})
    assert len(lost(released, {"run": {"--out": {"default": "out"}}, "rows": [1.1]})) == 3
    assert not lost({"default": "required"}, {"default": "None"})
    assert lost({"default": "None"}, {"default": "required"})
    assert lost({"default": "required"}, {})


def test_every_function_argument_option_and_key_is_still_there(home):
    released = json.loads((home / "interface.json").read_text("utf-8"))
    assert not lost(released, record.interface(home))


@pytest.mark.parametrize("name", [n for n in PRINTED if n not in ("size_both", "requirement")])
def test_a_command_prints_and_saves_every_field_as_it_did(home, name):
    if name == "zonal":
        pytest.importorskip("pypsa")
    before = shutil.move(home / name, home / "before") if name != "inspect" else home / "before"
    assert not lost(PRINTED[name], record.command(name, home, name))
    for path in Path(before).rglob("*.*"):
        today = home / name / path.relative_to(before)
        read = {".parquet": pl.read_parquet, ".csv": pl.read_csv}.get(path.suffix)
        assert today.exists()
        if read:
            assert_holds(read(today), read(path))


@pytest.mark.parametrize("run", ["run", "size/run", "stress/worst", "size_both/binding/worst"])
def test_a_saved_scenario_gives_its_saved_summary(home, run, recwarn):
    result = hertzbank.backtest(hertzbank.Scenario.from_toml(home / run / "scenario.toml"))
    assert not lost(json.loads((home / run / "summary.json").read_bytes()), result.summary)
    assert not [each for each in recwarn if "differ" in str(each.message)]


def test_a_plans_and_a_studys_scenarios_run(home):
    north = hertzbank.Scenario.from_toml(home / "plan" / "north.scenario.toml")
    backtest = PRINTED["plan"]["batteries"][0]["backtest"]
    assert not lost(backtest, hertzbank.backtest(north).summary)
    battery = hertzbank.Scenario.from_toml(home / "requirement" / "battery-given-a.toml")
    assert hertzbank.stress(battery, search_cases=1).compliant


def test_the_store_takes_more_data(home):
    more = pl.DataFrame(
        {"time": ["2025-02-01T01:00:00Z", "2025-02-01T01:00:01Z"], "frequency_hz": 50.1}
    )
    more.write_parquet(home / "more.parquet", metadata={"hertzbank": '{"synthetic": true}'})
    summary = hertzbank.ingest(home / "more.parquet", home / "store").summary
    assert (summary["seconds"], summary["missing_seconds"]) == (7202, 20)


def test_the_half_done_sweep_goes_on(home):
    scenario, heard = hertzbank.Scenario.from_toml(home / "scenario.toml"), []
    options = {"out": home / "half_done", "progress": lambda done, total: heard.append(done)}
    with pytest.warns(hertzbank.InputWarning, match="earlier release saved its rows"):
        hertzbank.sweep(scenario, record.HALF_DONE, **options)
    for by in (None, "month"):
        table = hertzbank.sweep(scenario, record.HALF_DONE, by=by, **options)
        assert_frame_equal(table, hertzbank.sweep(scenario, record.HALF_DONE, by=by))
    assert heard[0] == 0  # Its rows lack today's fields, so none is taken over.
    saved = pl.read_parquet(next(FIXTURES.glob("half_done/sweep.parts/results-0-*")))
    saved = saved.sort(saved.columns[0]).drop(saved.columns[0])
    assert_holds(hertzbank.open_result(home / "half_done").head(len(saved)), saved)


@pytest.mark.parametrize("key", ["battery.standby_loss", "rules.frr_energy_hours"])
def test_a_key_that_the_release_lacked_counts_once_it_is_set(home, key):
    scenario = hertzbank.Scenario.from_toml(home / "scenario.toml", {key: 0.01})
    with pytest.raises(hertzbank.InputError, match=f"other settings .{key}"):
        hertzbank.sweep(scenario, record.HALF_DONE, out=home / "half_done")


@pytest.mark.parametrize("name", ["run", "sweep", "size", "size_both", "stress"])
def test_a_saved_folder_gives_its_report_without_the_data(home, name):
    shutil.rmtree(home / "store")
    assert "SYNTHETIC" in hertzbank.report(home / name).read_text("utf-8")


def test_a_saved_run_gives_a_workbook_and_a_comparison(home):
    page = hertzbank.report(home / "run", xlsx=True)
    npv = pl.read_excel(page.with_suffix(".xlsx"), has_header=False).row(3)[1]
    assert float(npv) == pytest.approx(PRINTED["run"]["npv"])
    both = hertzbank.report([home / "run", home / "size"], home / "both.html")
    assert "costs" in both.read_text("utf-8").split("Keys that differ")[1].split("</table>")[0]


@pytest.mark.parametrize("name", [name for name in PRINTED if name != "inspect"])
def test_a_saved_folder_opens_whole_without_the_data(home, name):
    for data in ("store", "sold.csv", "prices.csv"):
        shutil.move(home / data, home / f"{data}.gone")
    result = hertzbank.open_result(home / name)
    printed = {
        key: each for key, each in PRINTED[name].items() if key not in ("resumed", "results")
    }
    assert not lost(printed, result.summary)
    result.save(home / "again")
    for path in (home / name).rglob("*.*"):
        again = home / "again" / path.relative_to(home / name)
        if path.suffix == ".parquet":
            assert_frame_equal(pl.read_parquet(again), pl.read_parquet(path))
        elif path.suffix != ".csv" or name != "sweep":  # Those are only copies of its tables.
            read = {".json": json.loads, ".toml": tomllib.loads}.get(path.suffix, str)
            texts = path.read_text("utf-8"), again.read_text("utf-8")
            assert not lost(*map(read, texts))


@pytest.mark.parametrize("name", [name for name in PRINTED if name != "inspect"])
def test_a_saved_folder_is_replaced_whole_and_the_users_files_stay(home, name):
    result = hertzbank.open_result(home / name)
    result.save(home / "clean")
    mine = [
        file
        for file in ("trace.parquet", "report.html", "offers.csv")
        if not (home / name / file).exists()
    ]
    for file in mine:
        (home / name / file).write_text("mine")
    result.save(home / name)
    assert contents(home / name).keys() == {*contents(home / "clean"), *mine}
    assert all((home / name / file).read_text() == "mine" for file in mine)


def test_a_table_of_the_users_beside_a_sweep_stays(home):
    (home / "sweep" / "results.csv").write_text("mine")
    hertzbank.sweep(
        home / "scenario.toml", {"rules.lot_mw": [1]}, out=home / "sweep", overwrite=True
    )
    assert [path.name for path in (home / "sweep").glob("*.csv")] == ["results.csv"]


def test_the_half_done_sweep_is_never_taken_for_a_whole_one(home):
    with pytest.raises(hertzbank.InputError, match=r"not finished.*Run the same sweep"):
        hertzbank.open_result(home / "half_done")


@pytest.mark.parametrize("run", ["run", "size/run"])
def test_a_folder_that_has_moved_with_its_data_replays(home, run):
    moved = home.rename(home.parent / "moved")
    with pytest.warns(hertzbank.InputWarning, match="which is gone"):
        result = hertzbank.backtest(moved / run / "scenario.toml")
    assert not lost(hertzbank.open_result(moved / run).summary, result.summary)
    assert_frame_equal(hertzbank.open_result(moved / run).trace(), result.trace())


@pytest.mark.parametrize("rows", [600, 7200])
def test_a_trace_that_the_user_has_written_is_not_the_runs_own(home, rows):
    result = hertzbank.backtest(home / "priced.toml")
    result.trace().head(rows).write_parquet(home / "run" / "trace.parquet")
    assert len(hertzbank.open_result(home / "run").trace()) == 7200
    result.save(home / "run")
    assert len(pl.read_parquet(home / "run" / "trace.parquet")) == rows
