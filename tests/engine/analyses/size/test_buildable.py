"""Sizes to build on: eligible, with enough power, for a whole life, and along a frontier."""

import json

import numpy as np
import pytest
from cases import MIDNIGHT_S, frequency_of, scenario_of, steps, write_schedule

import hertzbank
from hertzbank import InputError
from hertzbank.analyses.size.space import SearchSpace
from hertzbank.datasets.store.writer import write_series
from hertzbank.reporting import size_wording as wording

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

ENERGY, FCR, POWER = "battery.energy_mwh", "reserves.fcr_mw", "battery.power_mw"
ROBUST = {"strategy.kind": "robust"}
ANY_SIZE = {"rules.power_factor": 1, "rules.fcr_energy_hours": 0}
HOUR = frequency_of(steps((60, -400)))  # 1.6 MWh, which 4.21 MWh can give with no trade.
# A fifth of the capacity is gone after ten years.
AGEING = {
    "ageing.model": "warranty",
    "ageing.calendar_life_years": 10,
    "ageing.projection_years": 10,
}


@pytest.mark.parametrize(
    ("key", "value", "past"), [(ENERGY, 10, 9.9), (FCR, 8, 8.1), (POWER, 10, 9.9)]
)
def test_eligibility_binds(key, value, past):
    result = hertzbank.size(scenario_of(), HOUR, key=key)
    binds = result.summary["binds"]
    assert (result.value, binds["value"], binds["kind"]) == (value, past, "eligibility")
    assert "It is not eligible. To sell these reserves it needs" in binds["text"]
    assert result.run.summary["eligible"]


def test_no_energy_makes_up_for_too_little_power(tmp_path):
    hertzbank.size(scenario_of({FCR: 9}), HOUR).save(tmp_path)
    result = hertzbank.open_result(tmp_path)
    assert (result.value, result.summary["eligible"]) == (None, False)
    assert "a power rating of 11.25 MW, and it has 10" in result.summary["reason"]
    assert "NO energy is eligible" in hertzbank.report(tmp_path).read_text("utf-8")


def test_the_best_npv_is_an_eligible_one():
    money = {"prices.fcr": 15, "costs.capex_per_mwh": 1e5}
    assert hertzbank.size(scenario_of(money), HOUR, objective="npv").value == 10


def test_beside_a_size_stand_the_safe_energy_and_the_work():
    result = hertzbank.size(scenario_of(ROBUST), frequency_of(steps((360, -400))))
    summary, run = result.summary, result.run.summary
    assert summary["safe_energy_mwh"] == pytest.approx(18.454, abs=1e-3)
    traded_mwh = run["intraday_bought_mwh"] + run["intraday_sold_mwh"]
    assert summary["traded_mwh_per_year"] == pytest.approx(traded_mwh * 4 * 365)
    assert summary["cycles_per_day"] == pytest.approx(run["discharged_mwh"] * 4 / result.value)
    assert traded_mwh > 0
    assert summary["below_safe_energy"]
    assert "18.46 MWh. This battery has LESS" in dict(wording.remark_rows(result))["Safe energy"]


def test_a_size_that_was_never_called_for_frr_says_so():
    result = hertzbank.size(scenario_of({POWER: 12, "reserves.frr_up_mw": 2}), HOUR)
    assert wording.headline(result.summary).endswith("UNTESTED for FRR up; BELOW the safe energy")


def test_the_papers_reserves_need_no_more_than_the_safe_energy(quick_stress):
    frr = {"reserves.frr_up_mw": 32, "reserves.frr_down_mw": 32, POWER: 80}
    result = hertzbank.size(scenario_of(ROBUST | frr), against="stress")
    assert 127 < result.value <= 130.8
    assert result.summary["traded_mwh_per_year"] is None
    nothing = hertzbank.size(scenario_of(frr), against="stress", step=20)
    assert nothing.value is None
    assert "would pass on the robust" in dict(wording.remark_rows(nothing))["Strategy"]


def test_the_power_that_a_recovery_needs(quick_stress):
    result = hertzbank.size(scenario_of(ROBUST), HOUR, key=POWER, against="stress")
    assert 11.5 <= result.value <= 13
    assert result.summary["binds"]["kind"] == "recovery_overdue"
    assert not quick_stress(scenario_of(ROBUST | {POWER: result.value - 0.1})).compliant
    assert result.summary["cycles_per_day"] == pytest.approx(1.6 / 20 * 24)


def test_too_much_power_fails_by_its_own_losses():
    # 5 MWh hold 2 above the limit: 1.684 for FCR, and 0.316 for a standby loss of 2 % of 15.8 MW.
    scenario = scenario_of(ANY_SIZE | {ENERGY: 5, "battery.standby_loss": 0.02})
    summary = hertzbank.size(scenario, HOUR, key=POWER).summary
    assert (summary[POWER], summary["fails_again_from"], summary["islands"]) == (8, 15.8, [])


@pytest.mark.parametrize(
    ("values", "key", "new", "old", "kind"),
    [
        (ANY_SIZE, ENERGY, 4.3, 5.3, "shortfall"),  # 4.21 / 0.8
        ({}, ENERGY, 10, 12.5, "eligibility"),
        (ANY_SIZE | {ENERGY: 2.1}, FCR, 3.9, 3.1, "shortfall"),  # 3.99 × 0.8
    ],
)
def test_a_lifetime_by_hand(values, key, new, old, kind, tmp_path):
    scenario = scenario_of(values | AGEING)
    assert "year" in wording.headline(hertzbank.size(scenario, HOUR, key=key).summary)
    hertzbank.size(scenario, HOUR, key=key, lifetime=True).save(tmp_path)
    summary = hertzbank.open_result(tmp_path).summary
    assert (summary["with_new_cells"], summary[key]) == (new, old)
    assert (summary["binds"]["test"], summary["binds"]["kind"]) == ("lifetime", kind)
    assert summary["final_capacity_share"] == pytest.approx(0.8)
    assert "to the end of its life" in wording.headline(summary)
    assert "With old cells" in hertzbank.report(tmp_path).read_text("utf-8")


def test_old_cells_pass_the_stress_test(quick_stress):
    scenario = scenario_of(ROBUST | {POWER: 14})
    result = hertzbank.size(
        scenario.with_values(AGEING), HOUR, against="stress", lifetime=True, step=1
    )
    assert result.value == 24  # 18.454 / 0.8
    assert wording.headline(result.summary).endswith("to the end of its life")
    new = hertzbank.size(scenario.with_values(AGEING), against="stress", step=1)
    assert wording.headline(new.summary).endswith("but stressed with NEW CELLS only")
    for value, passes in ((24, True), (23, False)):
        assert quick_stress(scenario.with_values({ENERGY: 0.8 * value})).compliant == passes


def test_no_power_makes_up_for_lost_energy():
    result = hertzbank.size(scenario_of(AGEING | {ENERGY: 11}), HOUR, key=POWER, lifetime=True)
    assert result.value is None
    assert "With age it is down to 8.80 MWh. Then it is not eligible" in result.summary["reason"]


def test_a_lifetime_needs_its_years():
    with pytest.raises(InputError, match=r"--lifetime needs a lifetime.*costs.lifetime_years"):
        hertzbank.size(scenario_of({"ageing.temperature_c": 25}), HOUR, lifetime=True)


@pytest.mark.parametrize(("per_mw", "cheapest_mw"), [(1, 16), (1e6, 10), (None, 10)])
def test_a_frontier_equals_a_sizing_of_each_rating(per_mw, cheapest_mw, tmp_path):
    costs = {"costs.capex_per_mw": per_mw, "costs.capex_per_mwh": 1e5, "costs.opex_per_mw_year": 1}
    costs |= {"costs.lifetime_years": 2, "costs.discount_rate": 0}
    scenario = scenario_of(ROBUST | {"rules.limited_reservoir": False} | (costs if per_mw else {}))
    frequency = frequency_of(steps((240, -2000)))
    hertzbank.size(scenario, frequency, step=1, frontier=[16, 7, 10]).save(tmp_path)
    result = hertzbank.open_result(tmp_path)
    sizes = {
        mw: hertzbank.size(scenario.with_values({POWER: mw}), frequency, step=1).value
        for mw in (10, 16)
    }
    assert result.frontier.select(POWER, ENERGY).rows() == [(7, None), *sizes.items()]
    assert sizes[10] > sizes[16]
    assert (result.summary[POWER], result.value) == (cheapest_mw, sizes[cheapest_mw])
    assert (result.scenario.battery.power_mw, result.run.scenario.battery.power_mw) == (
        cheapest_mw,
    ) * 2
    if per_mw:
        assert result.summary["cost"] == pytest.approx(
            (per_mw + 2) * cheapest_mw + 1e5 * result.value
        )


def test_the_command_needs_neither_size_for_a_frontier(cli, tmp_path):
    write_series(tmp_path / "f.parquet", np.full(3600, -400, np.int16), MIDNIGHT_S, "frequency")
    (tmp_path / "s.toml").write_text('data.frequency = "f.parquet"\nreserves.fcr_mw = 8')
    summary = json.loads(cli("size", "s.toml", "--frontier", "--json", cwd=tmp_path).stdout)
    assert [row[POWER] for row in summary["frontier"]] == [10, 11, 12, 13, 14, 16, 18, 20]
    shown = cli("size", "s.toml", "--powers", "9:11:1", cwd=tmp_path).stdout
    assert shown.startswith("10 MW with 10 MWh is the lowest-rated pair that complies")


def test_a_stray_pass_among_too_high_ratings_does_not_set_the_value():
    space = SearchSpace.of(scenario_of({"battery.standby_loss": 0.02}), POWER, 1)
    verdicts = {mw: mw in (11, 12, 13, 15) for mw in range(10, 21)}
    assert (space.edge(verdicts), space.fails_again_from(verdicts)) == (11, 14)


def test_where_no_rating_passes_an_ordinary_one_shows_why():
    scenario = scenario_of(ANY_SIZE | {ENERGY: 4, "battery.standby_loss": 0.02})
    result = hertzbank.size(scenario, HOUR, key=POWER, step=1)
    assert result.summary["reason"].startswith("No rating passes. Take 12 MW.")


def test_a_start_that_is_not_ready_is_named(quick_stress):
    scenario = scenario_of(ROBUST | {POWER: 40, "reserves.frr_up_mw": 6})
    result = hertzbank.size(scenario, against="stress", step=1)
    assert result.value > result.summary["safe_energy_mwh"] + 1
    assert "not ready at battery.soc_initial" in dict(wording.remark_rows(result))["Start"]
    ready = scenario.with_values({"battery.soc_initial": 0.63})
    assert hertzbank.size(ready, against="stress", step=1).value == 29


def test_rows_before_the_start_do_not_count(quick_stress, tmp_path):
    values = {FCR: 0, "reserves.schedule": write_schedule(tmp_path, [0, 60], fcr_mw=[10, 4])}
    scenario = scenario_of(ROBUST | values | {"data.start": "2025-01-01T01:00:00Z"})
    summary = hertzbank.size(scenario, against="stress", step=5).summary
    assert summary["safe_energy_mwh"] == pytest.approx((7 + 0.025) / 0.95 / 0.8)


def test_cells_that_aged_without_their_frr_are_untested(quick_stress):
    frr = {POWER: 20, "reserves.frr_up_mw": 2, "reserves.frr_down_mw": 2}
    scenario = scenario_of(ROBUST | AGEING | frr)
    result = hertzbank.size(scenario, HOUR, against="stress", lifetime=True, step=10)
    assert wording.headline(result.summary).endswith("but UNTESTED for FRR up, FRR down")
