import json
import warnings

import polars as pl
import pytest
from stress_cases import battery
from twin import Twin

import hertzbank
from hertzbank import InputError, Scenario
from hertzbank.analyses.stress.continental import prepare
from hertzbank.analyses.stress.search import Search
from hertzbank.analyses.worst_case import static_bound_mwh

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")


def family(result, name):
    return result.families.filter(family=name).row(0, named=True)


@pytest.fixture(scope="module")
def too_small():
    return hertzbank.stress(battery(140, limited_reservoir=False), search_cases=400)


def test_the_search_breaks_140_mwh_that_the_papers_case_passes(too_small):
    assert not too_small.compliant
    assert family(too_small, "paper")["compliant"]
    # Each reversal at a decision asks for 80 MW over 80 min, of 112 MWh × 0.95.
    reversals = family(too_small, "search")["unexcused_shortfall_mwh"] / (80 * 80 / 60 - 106.4)
    assert reversals >= 1 - 1e-6
    assert too_small.cases == 2 + 540 + 400


def test_400_mwh_passes():
    result = hertzbank.stress(battery(400, limited_reservoir=False), search_cases=400)
    assert result.compliant
    assert result.summary["failed"] == result.summary["unready_minutes"] == 0
    assert result.summary["minutes_short_of_alert"] is None


@pytest.mark.parametrize(("gate_closure", "mtu", "seed"), [(60, 15, 1), (30, 30, 2), (5, 60, 3)])
def test_the_search_finds_the_static_bound(gate_closure, mtu, seed):
    rules = {"limited_reservoir": False, "gate_closure_minutes": gate_closure, "mtu_minutes": mtu}
    bound_mwh = 80 * (gate_closure + 5 + mtu) / 60 / 0.95 / 0.8
    assert static_bound_mwh(battery(**rules)) == pytest.approx(bound_mwh)
    for share, survives in ((0.999, False), (1.0001, True)):
        unit, starts, envelope = prepare(battery(bound_mwh * share, **rules))
        outcomes = (outcome for _, outcome in Search(unit, envelope, starts, seed).run(400))
        assert all(outcome.compliant for outcome in outcomes) == survives


def twin_of(result):
    """The worst case, run by the plain-Python model from the public path."""
    start_s = int(result.path["time"][0].timestamp())
    seconds = result.worst.trace().select("time").join_asof(result.path, on="time")
    reserves = result.scenario.reserves
    sold = (reserves.fcr_mw, reserves.frr_up_mw, reserves.frr_down_mw, 0, 0)
    deviation, keys = (seconds["deviation_mhz"] * 10).round(), result.worst.scenario.model_dump()
    return Twin(keys, lambda _: sold, start_s, deviation, seconds["activation"]).run()


def test_rounding_to_lots_breaks_a_battery_just_above_the_bound():
    result = hertzbank.stress(battery(140.4, limited_reservoir=False, lot_mw=1), search_cases=100)
    shortfall_mwh = result.summary["unexcused_shortfall_mwh"]
    assert shortfall_mwh > 0.05
    assert twin_of(result).total["unexcused_shortfall_mwh"] == pytest.approx(shortfall_mwh)


def test_losses_keep_the_papers_battery_from_recovering_at_the_edge_of_the_range():
    result = hertzbank.stress(battery(), stop_at_failure=True)
    assert family(result, "paper")["compliant"]
    assert result.summary["recoveries_overdue"] == twin_of(result).total["recoveries_overdue"] == 1
    assert result.summary["ample_energy_fails"]
    lossless = {"battery.charge_efficiency": 1, "battery.discharge_efficiency": 1}
    assert hertzbank.stress(battery().with_values(lossless), search_cases=200).compliant


def test_stopping_at_the_first_failure(too_small):
    result = hertzbank.stress(too_small.scenario, stop_at_failure=True)
    assert (result.compliant, result.summary["complete"]) == (False, False)
    assert result.summary["failed"] == 1
    assert result.cases < 542
    assert not result.worst.summary["compliant"]
    assert not result.summary["ample_energy_fails"]


def test_a_seed_fixes_the_search():
    unit, starts, envelope = prepare(battery(120))
    first, again, other = (
        [outcome for _, outcome in Search(unit, envelope, starts, seed).run(30)]
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_minutes_short_of_an_alert_by_hand():
    # No power is left for trades: 8 MWh × 0.95 last 57 min at 8 MW, and the dips add 0.2 %.
    result = hertzbank.stress(battery(20, power_mw=8, frr_mw=0), search_cases=1)
    assert result.summary["minutes_short_of_alert"] == pytest.approx(57.1, abs=0.06)
    assert family(result, "alert_blocks")["cases"] == 15 * 3 * 2 * 2  # No FRR to vary.


def test_voluntary_bids_are_activated_and_cycling_gets_its_day():
    strategy = {"voluntary_frr": True, "min_cycles_per_day": 2}
    unit, starts, envelope = prepare(battery(60, power_mw=20, frr_mw=0, strategy=strategy))
    runs = [unit.result(case).summary for case, _ in Search(unit, envelope, starts, 0).run(5)]
    assert all(run["seconds"] == 36 * 3600 for run in runs)
    assert any(run["frr_up_mwh"] > 0 for run in runs)


@pytest.mark.parametrize("options", [{"seed": -1}, {"seed": 1.5}, {"search_cases": 0}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        hertzbank.stress(battery(), **options)


def test_the_saved_worst_case_replays_wherever_it_is_moved(too_small, tmp_path):
    too_small.save(tmp_path / "first")
    folder = (tmp_path / "first").rename(tmp_path / "moved")
    assert json.loads((folder / "summary.json").read_text("utf-8")) == too_small.summary
    assert Scenario.from_toml(folder / "scenario.toml").battery == too_small.scenario.battery
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        replayed = hertzbank.backtest(Scenario.from_toml(folder / "worst" / "scenario.toml"))
    assert replayed.summary == too_small.worst.summary
    assert replayed.summary["synthetic"]
    assert replayed.events.equals(pl.read_parquet(folder / "worst" / "events.parquet"))


def test_the_command_needs_no_data(cli, tmp_path):
    scenario = battery(140, limited_reservoir=False).with_values({"data.frequency": "absent"})
    (tmp_path / "unit.toml").write_text(scenario.to_toml(), "utf-8")
    command = ("stress", tmp_path / "unit.toml", "--search-cases", 100)
    found = json.loads(cli(*command, "--json", "--out", tmp_path / "out").stdout)
    assert (found["compliant"], found["cases"]) == (False, 642)
    replayed = json.loads(cli("run", tmp_path / "out/worst/scenario.toml", "--json").stdout)
    assert replayed["unexcused_shortfall_mwh"] == pytest.approx(found["unexcused_shortfall_mwh"])
    text = cli(*command, "--set", "battery.energy_mwh=400").stdout
    assert text.startswith("COMPLIANT in all 642 SYNTHETIC")
    assert "proves nothing" in text
