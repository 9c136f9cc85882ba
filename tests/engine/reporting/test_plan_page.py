import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from cases import scenario_of
from plans import calm, keys, price_file

import hertzbank

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

RELEASED = Path(__file__).parents[2] / "released" / "format_1" / "plan"
MARKUP = "</script><img src=x onerror=alert(1)><b>%{x}</b> {{ 7 * 7 }}"
CURVES = """id => Object.fromEntries(document.getElementById(id)._fullData.map(
    trace => [trace.name, Array.from(trace.y)]))"""


def cells(page, name):
    rows = page.locator(f"#table-{name} tbody tr")
    return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(c => c.textContent))")


def test_the_page_shows_the_plan_and_keeps_names_as_text(visit, tmp_path):
    batteries = [
        {"power_mw": 10, "energy_mwh": 20},
        {"name": "süd", "power_mw": 5, "energy_mwh": 20},
    ]
    futures = [{"name": MARKUP, "probability": 0.25, "fcr": 50}, {"probability": 0.75}]
    file = keys(8, {"fcr": 10}, batteries, {"synthetic_frequency": True}, price_scenario=futures)
    hertzbank.plan(file).save(tmp_path)
    page = visit(tmp_path)
    assert page.inner_text("#verdict h2") == "COMPLIANT over 8 h of SYNTHETIC data"
    assert "Planned profit\n1,920 EUR" in page.inner_text(".tiles")  # 12 MW × 8 h × 20
    assert "SYNTHETIC" in page.inner_text("#cautions")
    assert "foresight" not in page.inner_text("#cautions")
    assert cells(page, "batteries") == [["battery_1", "1,280", "1,280"], ["süd", "640", "640"]]
    assert cells(page, "price-scenarios")[0] == [MARKUP, "0.25", "4,800", "4,800"]
    assert page.evaluate(CURVES, "chart-schedule-2") == {"Planned SOC": [50] * 33, "FCR": [4] * 33}
    page.set_viewport_size({"width": 375, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 375")


def test_a_given_schedule_shows_its_breaches_and_its_labels(visit, tmp_path):
    sections = {"reserves": {"fcr_mw": 9}, "provenance": {"labels": ["hindsight"]}}
    hertzbank.plan(keys(4, {"fcr": 10}, plan={"evaluate": True}, **sections), calm(4)).save(
        tmp_path
    )
    page = visit(tmp_path)
    assert "BREAKS" in page.inner_text("#verdict.qualified h2")
    assert "HINDSIGHT" in page.inner_text("#cautions")
    words = ["the power to trade activation back", "1.25 MW", "16", "2026-01-05 00:00:00"]
    assert ["battery", *words] in cells(page, "breaches")


def test_a_plan_of_the_release_has_a_report(visit, tmp_path):
    shutil.copytree(RELEASED, folder := tmp_path / "plan", copy_function=shutil.copyfile)
    summary, page = json.loads((folder / "plan.json").read_bytes()), visit(folder)
    assert f"{summary['backtested_profit']:,.0f}" in page.inner_text(".tiles")
    assert "SYNTHETIC" in page.inner_text("#cautions")
    assert [row[0] for row in cells(page, "batteries")] == ["north", "007"]


def test_a_long_plan_is_thinned_and_keeps_its_extremes(tmp_path):
    rows = ["01-05T00:00Z,0", "03-01T10:15Z,-7", "03-01T10:30Z,0"]
    (sold := tmp_path / "sold.csv").write_text("\n2026-".join(["time,day_ahead_mw", *rows]))
    options = {"evaluate": True, "keep_worst_case": False}
    file = keys(24 * 100, {"day_ahead": 50}, plan=options, reserves={"schedule": str(sold)})
    curves = {trace.name: trace.y for trace in hertzbank.plan(file).plot().data}
    assert len(curves["Day-ahead"]) == 100 * 12 + 1
    assert np.flatnonzero(curves["Day-ahead, lowest"] == -7).tolist() == [55 * 12 + 5]
    assert max(curves["Planned SOC"]) == pytest.approx(50 + 7 / 4 * 0.95 / 20 * 100)


def test_the_option_and_a_later_save(cli, tmp_path):
    prices = {"day_ahead": price_file(tmp_path / "prices.csv", [10, 90, 10, 90])}
    (tmp_path / "site.toml").write_text(tomli_w.dumps(keys(4, prices)))
    done = cli("plan", "site.toml", "--report", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["perfect_foresight"]
    assert "NOT BACKTESTED" in (tmp_path / "site-plan-report.html").read_text("utf-8")
    cli("plan", "site.toml", "--report", "--out", "out", cwd=tmp_path)
    assert "perfect foresight" in (tmp_path / "out" / "report.html").read_text("utf-8")
    hertzbank.plan(keys(4, {"fcr": 1})).save(tmp_path / "out")
    assert not (tmp_path / "out" / "report.html").exists()


def test_saving_a_plan_leaves_a_runs_report(tmp_path):
    hertzbank.backtest(scenario_of({}), calm(1)).save(tmp_path)
    page = hertzbank.report(tmp_path)
    hertzbank.plan(keys(4, {"fcr": 1})).save(tmp_path)
    assert page.exists()


def test_a_plan_in_a_notebook():
    plan = hertzbank.plan(keys(4, {"fcr": 10}), calm(4))
    assert all(words in plan._repr_html_() for words in ("COMPLIANT over 4 h", "320", "foresight"))
    assert "perfect foresight" in plan.plot("battery").layout.title.text
    with pytest.raises(hertzbank.InputError, match="no battery named 'north'"):
        plan.plot("north")
