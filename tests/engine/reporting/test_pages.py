"""The pages, in a real browser."""

import json
from datetime import datetime

import polars as pl
import pytest
from cases import scenario_of
from pages import MARKUP, TRACES, cells, drawn, number

import hertzbank


def heat_map(page):
    return page.evaluate("document.getElementById('chart-map').data")


def sides(trace):
    points = list(zip(trace["x"], trace["y"], strict=True))
    return set(zip(points[::3], points[1::3], strict=True))


def test_a_run_shows_the_numbers_of_its_summary(visit, run_folder):
    page, summary = visit(run_folder), json.loads((run_folder / "summary.json").read_text())
    assert page.inner_text("#verdict h2").startswith("NOT COMPLIANT over 2 days, with 0.174 %")
    assert f"{summary['unexcused_shortfall_mwh']:.2f} MWh" in page.inner_text("#verdict p")
    tiles = dict(text.splitlines()[:2] for text in page.locator(".tiles div").all_inner_texts())
    for label, field, digits in [
        ("Not delivered", "shortfall_mwh", 2),
        ("Alerts", "alerts", 0),
        ("Full cycles", "equivalent_full_cycles", 2),
        ("What does it cost?", "capex", 0),
        ("Net present value", "npv", 0),
        ("Payback", "payback_years", 1),
    ]:
        assert number(tiles[label]) == round(summary[field], digits)
    assert number(tiles["Internal rate of return"]) == round(summary["irr"] * 100, 1)
    energies = ("charged_mwh", "discharged_mwh", "intraday_bought_mwh", "intraday_sold_mwh")
    january, february, total = cells(page, "energy-by-month")
    assert (january[0], february[0]) == ("Jan 2025*", "Feb 2025*")
    assert list(map(number, total[1:])) == [round(summary[name], 2) for name in energies]
    assert cells(page, "streams")[0] == ["FCR capacity", "5,760", "105,120"]  # 8 MW × 48 h × 15
    assert cells(page, "gaps") == [["2025-02-01 17:40:00 UTC", "5 min"]]
    discounted = page.evaluate(TRACES, "chart-cash")["Cumulative, discounted"]["y"]
    assert discounted[-1] == pytest.approx(summary["npv"])
    assert sum(page.evaluate(TRACES, "chart-soc")["Time"]["y"]) == pytest.approx(100)
    assert "scaled up from 2 days" in page.inner_text("#cautions")
    provenance = hertzbank.Scenario.from_toml(run_folder / "scenario.toml").provenance
    assert provenance.data_fingerprint in page.inner_text("main")

    traces = page.evaluate(TRACES, "chart-timeline")
    assert min(traces["SOC, lowest"]["y"]) == pytest.approx(summary["soc_lowest_mwh"] / 9 * 100)
    assert max(traces["SOC"]["y"]) == pytest.approx(summary["soc_highest_mwh"] / 9 * 100)
    assert min(traces["Deviation, lowest"]["y"]) == -345
    assert traces["Alert"]["x"][:2] == ["2025-01-31T06:05:00", "2025-01-31T07:30:00"]
    assert {"Reserve Mode", "Recovery", "Failure", "No data"} <= traces.keys()
    seconds = page.evaluate("document.getElementById('chart-closeup-1').calcdata[1].map(p => p.x)")
    first = pl.read_parquet(run_folder / "closeups.parquet").filter(window=1)
    assert seconds == first["time"].dt.epoch("ms").to_list()


def test_charts_draw_open_and_fit(visit, run_folder):
    page = visit(run_folder)
    names = ("timeline", "closeup-1", "soc", "energy", "revenue", "cash", "capacity")
    assert {f"chart-{name}" for name in names} <= set(drawn(page))
    assert not page.is_visible("#table-years")
    page.click("text=Table of ageing by year")
    assert page.is_visible("#table-years")
    page.set_viewport_size({"width": 1, "height": 800})
    page.wait_for_function("() => document.getElementById('chart-soc').layout.width < 300")
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 380")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details:not([open])").count() == 0
    assert len(drawn(page)) == page.locator(".chart").count()


def test_the_heat_map_follows_its_controls(visit, sweep, sweep_folder):
    page = visit(sweep_folder)
    assert page.inner_text("#verdict h2") == f"{sweep['compliant'].sum()} of 40 COMPLIANT"
    best = sweep.filter("compliant").sort("npv").row(-1, named=True)
    assert number(cells(page, "best")[0][3]) == round(best["npv"])
    assert drawn(page) == ["chart-map"]
    page.select_option("#map-result", "intraday_sold_mwh")
    page.select_option("[id='hold-strategy.kind']", label="active")
    rows = sweep.filter(pl.col("strategy.kind") == "active").sort(sweep.columns[1::-1])
    colours, _, outline = heat_map(page)
    sold = rows["intraday_sold_mwh"].round(2).to_list()
    assert [value for row in colours["z"][:3] for value in row] == pytest.approx(sold[:15])
    in_python = sweep.plot(at={"strategy.kind": "active"}).data[2]
    assert sides(outline) == sides(in_python) != set()
    page.select_option("#map-x", "reserves.fcr_mw")
    assert page.input_value("#map-y") == "battery.energy_mwh"
    assert [row[0] for row in heat_map(page)[0]["z"]] == pytest.approx(sold[:5])
    page.select_option("#map-y", "strategy.kind")
    assert page.locator("#chart-map .ytick text").all_text_contents() == ["conservative", "active"]


def test_the_table_sorts_filters_and_turns_pages(visit, sweep, sweep_folder):
    page = visit(sweep_folder)
    page.click("#next")
    assert page.inner_text("#row-count") == "Rows 26 to 40 of 40"
    npvs = sweep["npv"].drop_nulls().round().sort()
    for expected in (npvs, npvs.reverse()):
        page.click("#sort-npv")
        assert [number(row[4]) for row in cells(page, "rows")] == expected[:25].to_list()
    for typed, kept in [("20", [20]), (">20", [40, 80]), ("<= 10", [5, 10]), ("10..20", [10, 20])]:
        page.fill("[id='filter-battery.energy_mwh']", typed)
        assert sorted({number(row[0]) for row in cells(page, "rows")}) == kept
    page.fill("#filter-compliant", "no")
    failing = sweep.filter(~pl.col("compliant"), pl.col("battery.energy_mwh").is_between(10, 20))
    assert len(cells(page, "rows")) == len(failing) > 0
    page.fill("#filter-npv", "much")
    assert page.inner_text("#row-count") == "No row matches."


def test_a_stress_test_shows_each_family_and_the_worst_case(visit, stress, tmp_path):
    stress.save(tmp_path)
    page = visit(tmp_path)
    assert f"{stress.summary['failed']:,} of {stress.cases:,} SYNTHETIC" in page.inner_text("h2")
    shown = [(number(row[1]), number(row[2]), row[4]) for row in cells(page, "families")]
    assert shown == stress.families.select("cases", "failed", "description").rows()
    assert drawn(page) == ["chart-worst"]
    highest = max(page.evaluate(TRACES, "chart-worst")["SOC"]["y"])
    assert highest == pytest.approx(stress.worst.summary["soc_highest_mwh"] / 9 * 100, abs=0.05)


def test_a_sizing_shows_its_search_and_both_sides_of_its_edge(visit, sizing, tmp_path):
    sizing.save(tmp_path)
    page = visit(tmp_path)
    assert page.inner_text("#verdict h2").startswith(f"{sizing.value:g} MWh is the smallest")
    assert f"With 10 MW, {sizing.value - 1:g} MWh" in page.inner_text("main")
    assert {"chart-tried", "chart-binding", "chart-timeline"} <= set(drawn(page))


@pytest.mark.parametrize("step", [4, 9])
def test_a_sizing_that_finds_nothing_says_why(visit, frequency, quietly, tmp_path, step):
    scenario = scenario_of({"battery.power_mw": 8, "battery.energy_mwh": 0.1})
    sizing = quietly(hertzbank.size, scenario, frequency[:40_000], key="reserves.fcr_mw", step=step)
    sizing.save(tmp_path)
    assert sizing.summary["reason"] in visit(tmp_path).inner_text("#verdict")
    assert sizing.plot().layout.title.text.startswith("NO ")


def test_a_sweep_takes_times_and_truth_values(visit, frequency, quietly, tmp_path):
    ends = frequency["time"].gather([40_000, 90_000]).to_list()
    vary = {"data.end": ends, "rules.limited_reservoir": [True, False], "rules.lot_mw": [0]}
    rows = quietly(hertzbank.sweep, scenario_of(), vary, frequency, out=tmp_path)
    page = visit(tmp_path)
    assert cells(page, "rows")[3][:3] == ["2025-02-01T01:00:00+00:00", "false", "0"]
    page.select_option("#map-result", "intraday_trades")
    assert heat_map(page)[0]["z"] == rows.plot(result="intraday_trades").data[0].z.tolist()


def test_users_text_stays_text(visit, frequency, quietly, tmp_path):
    scenario = scenario_of({"prices.fcr": 15, "prices.area": MARKUP, "prices.currency": MARKUP})
    quietly(hertzbank.backtest, scenario, frequency).save(tmp_path / "run")
    page = visit(tmp_path / "run")
    assert MARKUP in page.inner_text("main")
    assert page.text_content("#chart-revenue .ytitle") == f"Revenue, {MARKUP.upper()}"
    vary = {"prices.area": [MARKUP.replace("/", ""), "DE"]}
    quietly(hertzbank.sweep, scenario, vary, frequency, out=tmp_path / "sweep")
    page = visit(tmp_path / "sweep")
    assert page.locator("#chart-map .xtick text").all_text_contents() == vary["prices.area"]
    assert [row[0] for row in cells(page, "rows")] == vary["prices.area"]
    assert page.locator("img, b").count() == 0


def test_a_sweep_with_no_valid_row_still_lists_its_errors(visit, frequency, quietly, tmp_path):
    quietly(hertzbank.sweep, scenario_of(), {"reserves.fcr_mw": [11, 12]}, frequency, out=tmp_path)
    page = visit(tmp_path)
    assert page.inner_text("#verdict h2") == "0 of 2 COMPLIANT"
    assert "exceed the power rating" in cells(page, "rows")[1][-1]


def test_a_frontier_is_drawn_and_a_reservation_takes_the_tick(visit, frequency, quietly, tmp_path):
    scenario = scenario_of({"reserves.fcr_mw": 4, "reserves.frr_up_mw": 1, "costs.capex_per_mw": 1})
    quietly(hertzbank.size, scenario, frequency, step=2, frontier=[5, 8, 12]).save(tmp_path)
    page = visit(tmp_path)
    assert "chart-frontier" in drawn(page)
    assert [row[0] for row in cells(page, "frontier")] == ["5", "8", "12"]
    assert "but UNTESTED for FRR up" in page.inner_text("#verdict h2")
    sign = "getComputedStyle(document.querySelector('#verdict h2'), '::before').content"
    assert page.evaluate(sign) == '"! "'


def test_a_nordic_run_shows_its_states_and_their_cost(visit, tmp_path):
    """2 MWh from the middle last 3,301 s of full FCR-N. The run passes the end of a month."""
    time = pl.datetime_range(
        datetime(2025, 1, 31, 23),
        datetime(2025, 2, 1, 1),
        "1s",
        closed="left",
        time_zone="UTC",
        eager=True,
    )
    battery = {
        "power_mw": 1.34,
        "energy_mwh": 2,
        "discharge_efficiency": 1,
        "soc_min": 0,
        "soc_max": 1,
    }
    keys = {
        "battery": battery,
        "reserves": {"fcr_n_mw": 1},
        "prices": {"fcr_n": 36, "imbalance": 0},
    }
    table = pl.DataFrame({"time": time, "frequency_hz": 49.85})
    hertzbank.backtest(hertzbank.Scenario.from_dict(keys), table).save(tmp_path)
    page = visit(tmp_path)
    assert cells(page, "states") == [["FCR-N", "2 h", "never", "65 min (54.2 %)", "38.99"]]
    assert "available for 45.84 %" in page.inner_text("#verdict")
    assert {"chart-timeline", "chart-states", "chart-closeup-1"} <= set(drawn(page))
    text = page.inner_text("body")
    assert "No penalty is counted" in text
    assert "fcr_n_nem_off_minutes" in text
    assert "Reserve Mode" not in text
