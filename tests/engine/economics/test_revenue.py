import csv
import json
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from cases import MIDNIGHT_S, frequency_of, random_case, scenario_of, steps
from hypothesis import given, settings
from hypothesis import strategies as st

from hertzbank import InputError, InputWarning, Prices, Scenario, backtest, sweep
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.series.synthetic import synthetic_deviation
from hertzbank.economics import pricing
from hertzbank.scenario.money import PRICE_KEYS, STREAMS

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

COSTS = {"capex_per_mw": 80_000, "capex_per_mwh": 180_000, "opex_per_mw_year": 8_000}


def scenario(**sections):
    battery = {"power_mw": 10, "energy_mwh": 20}
    return Scenario.from_dict({"battery": battery, "reserves": {"fcr_mw": 8}, **sections})


def quiet(hours, level=0):
    return series_from_array(np.full(hours * 3600, level, np.int16), MIDNIGHT_S, "frequency")


def write_prices(path, start_s, step_s, **columns):
    count = len(next(iter(columns.values())))
    times = [datetime.fromtimestamp(start_s + step_s * row, UTC) for row in range(count)]
    pl.DataFrame({"time": times, **columns}).write_csv(path)
    return {"file": str(path), "unit": "EUR/MWh"}


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.booleans())
def test_every_stream_equals_a_sum_over_the_seconds(tmp_path_factory, seed, stepwise):
    case, rng = random_case(seed, extensions=True), np.random.default_rng(seed)
    hourly = {product: rng.integers(-50, 200, 8) for product in PRICE_KEYS}
    first_s = case.start_s // 3600 * 3600
    file = write_prices(tmp_path_factory.mktemp("prices") / "all.csv", first_s, 3600, **hourly)
    keys = {f"prices.{product}": {**file, "column": product} for product in PRICE_KEYS}
    result = case.run(stepwise, every_h=2, scenario=case.scenario.with_values(keys))

    trace = result.trace()
    times_s = trace["time"].dt.epoch("s").to_numpy()
    price = {product: hourly[product][(times_s - first_s) // 3600] for product in PRICE_KEYS}
    sold = case.market.sold[np.searchsorted(case.market.starts_s, times_s, "right") - 1]
    frr_mw, power_mw = trace["frr_mw"].to_numpy(), trace["power_mw"].to_numpy()
    intraday_mw = trace["trade_mw"].to_numpy() - sold["day_ahead_mw"]
    missed_mw = trace["fcr_mw"].to_numpy() + frr_mw + trace["trade_mw"].to_numpy() - power_mw
    auxiliary_mw = case.scenario.battery.auxiliary_load * case.scenario.battery.power_mw
    per_hour = {
        "fcr_revenue": sold["fcr_mw"] * price["fcr"],
        "frr_capacity_revenue": sold["frr_up_mw"] * price["frr_up"]
        + sold["frr_down_mw"] * price["frr_down"],
        "frr_energy_revenue": frr_mw
        * np.where(frr_mw > 0, price["frr_energy_up"], price["frr_energy_down"]),
        "day_ahead_revenue": sold["day_ahead_mw"] * price["day_ahead"],
        "intraday_revenue": intraday_mw * price["intraday"],
        "intraday_fees": -abs(intraday_mw) * price["intraday_fee"],
        "grid_fees": np.minimum(power_mw, 0) * price["grid_fee"],
        "imbalance_revenue": -missed_mw * price["imbalance"],
        "auxiliary_cost": -auxiliary_mw * (price["intraday"] + price["grid_fee"]),
    }
    assert per_hour.keys() == STREAMS.keys()
    mtus = times_s // case.market.mtu_s
    for name, rates in {**per_hour, "net_revenue": sum(per_hour.values())}.items():
        by_mtu = np.bincount(mtus - mtus[0], rates / 3600)
        assert result.periods[name].to_numpy() == pytest.approx(by_mtu, abs=1e-4), name
        assert result.summary[name] == pytest.approx(by_mtu.sum(), abs=1e-4), name
    assert result.summary["unpriced"] is None


def test_the_first_half_of_2026_to_the_cent(real_data):
    workbook, intraday = (
        real_data / "prices" / n for n in ("FCR_2026H1.xlsx", "ID3_DE_2026H1.csv")
    )
    data = {"frequency": real_data / "frequency" / "ce_frequency_2026.parquet"}
    prices = {"area": "DE", "fcr": workbook, "intraday": {"file": intraday, "unit": "EUR/kWh"}}
    result = backtest(scenario(data={**data, "end": "2026-06-30T22:00:00Z"}, prices=prices))

    column = "GERMANY_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"
    fcr = 8 * sum(pl.read_excel(workbook, columns=[column])[column])
    with intraday.open() as file:
        per_kwh = {datetime.fromisoformat(time): price for time, price in [*csv.reader(file)][1:]}
    trades = result.trace("15min").select("time", "trade_mw").rows()
    traded = sum(sold_mw * 250 * float(per_kwh[time]) for time, sold_mw in trades)
    assert len(trades) == len(per_kwh) and abs(traded) > 1000
    found = [result.summary[f"{name}_revenue"] for name in ("fcr", "intraday", "net")]
    assert found == pytest.approx([fcr, traded, fcr + traded], abs=0.005)


def test_no_sections_no_fields():
    result = backtest(scenario(), quiet(2))
    assert not {"net_revenue", "npv", "cycle_loss"} & {*result.summary, *result.periods.columns}
    assert result.years is None


def test_a_stream_with_no_price_is_named():
    small = {"battery.energy_mwh": 5}
    with pytest.warns(InputWarning, match="no price for intraday, imbalance"):
        result = backtest(scenario(prices={"fcr": 10}).with_values(small), quiet(4, -2000))
    assert result.summary["unpriced"] == "intraday, imbalance"
    assert result.summary["net_revenue"] == pytest.approx(8 * 10 * 4)
    assert backtest(scenario(costs=COSTS), quiet(2)).summary["unpriced"] == "fcr"


def test_prices_are_needed_for_the_seconds_of_the_run_alone(tmp_path):
    prices = {"fcr": write_prices(tmp_path / "p.csv", MIDNIGHT_S + 300, 300, price=[12, 24, 36])}
    data = {"start": "2025-01-01T00:05:00Z", "end": "2025-01-01T00:20:00Z"}
    result = backtest(scenario(data=data, prices=prices), quiet(1))
    assert result.periods["fcr_revenue"].to_list() == pytest.approx([8 * 3, 8 * 3])
    with pytest.raises(InputError, match="no price for 2025-01-01T00:00:00Z to 2025-01-01T00:05"):
        backtest(scenario(prices=prices), quiet(1))


def test_investment_by_hand():
    with pytest.warns(InputWarning, match=r"covers 24 h.*scaled up by 365\.00"):
        result = backtest(scenario(prices={"fcr": 10}, costs=COSTS), quiet(24))
    summary, cash = result.summary, 8 * 10 * 8760 - 80_000
    assert summary["capex"] == 4_400_000
    assert summary["npv"] == pytest.approx(cash * (1 - 1.08**-15) / 0.08 - 4_400_000)
    assert cash * (1 - (1 + summary["irr"]) ** -15) / summary["irr"] == pytest.approx(4_400_000)
    assert summary["payback_years"] == pytest.approx(4_400_000 / cash)
    assert result.years["cash_flow"].to_list() == pytest.approx([-4_400_000] + [cash] * 15)
    assert result.years["discounted_cash_flow"].sum() == pytest.approx(summary["npv"])
    losing = backtest(scenario(prices={"fcr": 1}, costs=COSTS), quiet(24)).summary
    assert losing["irr"] is None and losing["payback_years"] is None


@pytest.mark.parametrize("ageing", [None, {"temperature_c": 35}])
def test_sweep_rows_equal_backtests_and_read_each_file_once(tmp_path, monkeypatch, ageing):
    start_s = MIDNIGHT_S - 86_400
    frequency = series_from_array(synthetic_deviation(start_s, 2 * 86_400), start_s, "frequency")
    file = write_prices(tmp_path / "p.csv", start_s, 3600, price=np.arange(48) * 7 - 40)
    prices, costs = {"intraday": file, "grid_fee": 3}, {**COSTS, "lifetime_years": 3}
    base = scenario(prices=prices, costs=costs, ageing=ageing)
    vary = {
        "battery.energy_mwh": [10, 20],
        "prices.fcr": [0.5, 40],
        "costs.discount_rate": [0, 0.1],
        "data.end": [datetime(2025, 1, day, 0, 0, tzinfo=UTC) for day in (1, 2)],
    }
    reads, read = [], pricing.read_prices
    monkeypatch.setattr(pricing, "read_prices", lambda what: reads.append(what) or read(what))
    rows = sweep(base, vary, frequency)
    assert len(reads) == 1
    for row in rows.iter_rows(named=True):
        summary = backtest(base.with_values({key: row[key] for key in vary}), frequency).summary
        assert {name: row[name] for name in summary} == pytest.approx(summary, abs=1e-3)
    months = sweep(base, vary, frequency, by="month")
    assert months["net_revenue"].sum() == pytest.approx(rows["net_revenue"].sum())


def test_a_bad_price_file_stops_a_sweep_unless_prices_are_varied():
    with pytest.raises(InputError, match="no such file"):
        sweep(scenario(prices={"fcr": "none.csv"}), {"battery.energy_mwh": [20]}, quiet(1))
    rows = sweep(scenario(), {"prices.fcr": [10, "none.csv"]}, quiet(1))
    assert rows["fcr_revenue"].to_list() == [80, None]
    assert "no such file" in rows["error"][1]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"prices": {"fcr": {"unit": "EUR/MW/h"}}}, r"prices\.fcr\.file: this key is required"),
        ({"prices": {"fcr": {"file": "a", "colum": "b"}}}, "Did you mean column"),
        ({"prices": {"fcr": {"file": "a", "fill": "last"}}}, r"prices\.fcr\.fill: 'last' is no"),
        ({"prices": {"fcr": {"file": "a", "unit": "EUR"}}}, r"prices\.fcr\.unit: 'EUR' is not"),
        ({"prices": {"fcr": True}}, r"prices\.fcr: true is not a number"),
        ({"costs": {"discount_rate": 8}}, r"Give a share: 0\.08"),
        ({"ageing": {"model": "warranty"}}, "needs its terms"),
        ({"ageing": {"cycle_life": 6000}}, r"ageing\.cycle_life: the model naumann_lfp does not"),
        ({"ageing": {"projection_years": 9}, "costs": {}}, "lifetime_years is 15"),
    ],
)
def test_bad_sections(sections, message):
    with pytest.raises(InputError, match=message):
        scenario(**sections)


def test_a_number_in_the_wrong_unit_is_warned_of():
    with pytest.warns(InputWarning, match=r"prices\.intraday: .* too low"):
        backtest(scenario(prices=Prices(fcr=10, intraday=0.08)), quiet(1))


def test_the_command_finds_prices_beside_the_scenario_and_saves_the_years(cli, tmp_path):
    start = datetime.fromtimestamp(MIDNIGHT_S, UTC)
    times = pl.datetime_range(start, start + timedelta(hours=2), "1s", closed="left", eager=True)
    pl.DataFrame({"time": times, "frequency_hz": 50.0}).write_parquet(tmp_path / "f.parquet")
    write_prices(tmp_path / "p.csv", MIDNIGHT_S, 3600, **{"EUR/MW/h": [10, 20]})
    (tmp_path / "s.toml").write_text(
        '[data]\nfrequency = "f.parquet"\n[battery]\npower_mw = 10\nenergy_mwh = 20\n'
        '[reserves]\nfcr_mw = 8\n[prices]\nfcr = "p.csv"\n'
        "[costs]\ncapex_per_mw = 1e5\nlifetime_years = 2\n[ageing]\n"
    )
    shown = cli("run", tmp_path / "s.toml", "--out", tmp_path / "out").stdout
    assert all(text in shown for text in ("240.00", "NPV", "scaled up from 2 h", "every year"))
    assert pl.read_parquet(tmp_path / "out" / "years.parquet")["year"].to_list() == [0, 1, 2]
    again = backtest(Scenario.from_toml(tmp_path / "out" / "scenario.toml"))
    assert again.summary == json.loads((tmp_path / "out" / "summary.json").read_text())


def test_a_changed_price_file_is_read_again_and_an_unchanged_one_still_warns(tmp_path):
    def earned(price):
        rows = [f"2025-01-01T0{hour}:00Z,{price}" for hour in range(2)]
        (tmp_path / "fcr.csv").write_text("\n".join(["time,price", *rows]))
        values = {"prices.fcr": {"file": tmp_path / "fcr.csv", "unit": "EUR/MW/h"}}
        result = backtest(scenario_of(values), frequency_of(steps((60, 0))))
        return result.summary["fcr_revenue"]

    assert [earned(10), earned(20), earned(10)] == pytest.approx([80, 160, 80])
    for _ in range(2):
        with pytest.warns(InputWarning, match=r"fcr\.csv"):
            earned(20_000)
