"""What a lender reads: the first screen, the printed pages, and runs side by side."""

import io
import re

import pytest
from cases import scenario_of
from pages import MARKUP, TRACES, cells, drawn, number
from pypdf import PdfReader

import hertzbank

# 8 MW are eligible from 10 MWh, and each year takes 4 % of the 11.5: so until year 4.
CASE = {
    "battery.power_mw": 14,
    "battery.energy_mwh": 11.5,
    "strategy.kind": "robust",
    "data.start": "2025-01-31T12:00:00Z",
    "prices.fcr": 15,
    "prices.intraday": 90,
    "prices.imbalance": 120,
    "prices.grid_fee": 3,
    "costs.capex_per_mwh": 200_000,
    "costs.opex_per_mw_year": 8000,
    "costs.lifetime_years": 6,
    "costs.availability": 0.98,
    "costs.tax_rate": 0.3,
    "costs.debt_share": 0.6,
    "costs.debt_rate": 0.05,
    "ageing.model": "warranty",
    "ageing.calendar_life_years": 5,
}
OVERFLOWING = """() => [...document.querySelectorAll("td, dd, table, .chart svg")].filter(each =>
    each.getBoundingClientRect().right > document.body.getBoundingClientRect().right + 1
    || (each.tagName == "TD" && each.scrollWidth > each.clientWidth + 1)).map(e => e.outerHTML)"""
COVERED = """() => [...document.querySelectorAll(".chart:has(.legend)")].filter(chart =>
    chart.querySelector(".legend").getBoundingClientRect().bottom - 2
    > chart.getBoundingClientRect().top + chart._fullLayout._size.t).map(chart => chart.id)"""


@pytest.fixture(scope="module")
def saved(frequency, quietly, tmp_path_factory):
    def save(name, values):
        folder = tmp_path_factory.mktemp("runs") / name
        quietly(hertzbank.backtest, scenario_of(values), frequency).save(folder)
        return folder

    return save


@pytest.fixture(scope="module")
def case(saved):
    return saved("case", CASE)


def tiles(page):
    texts = page.locator("header .tiles div").all_inner_texts()
    return {label: rest for label, *rest in map(str.splitlines, texts)}


def printed(page):
    return PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages


def test_the_first_screen_decides(visit, case):
    page, summary = visit(case), hertzbank.open_result(case).summary
    shown = tiles(page)
    assert shown["May it sell?"] == ["Until year 4", "in 4 of 6 years"]
    assert shown["Does it comply?"] == ["Yes", "on these data, in all 6 years"]
    assert shown["What does it cost?"] == ["2,300,000 EUR", "and 112,000 EUR to run in year 1"]
    assert number(shown["What does it earn?"][0]) == round(summary["revenue_per_mw_year"] * 14)
    assert number(shown["Equity IRR"][0]) == round(summary["equity_irr"] * 100, 1)
    assert number(shown["Lowest debt cover"][0]) == round(summary["dscr_lowest"], 2)
    hangs_on = page.locator("header .facts")
    assert hangs_on.locator("dt").all_inner_texts() == ["FCR price", "Investment", "Discount rate"]
    assert hangs_on.bounding_box()["y"] + hangs_on.bounding_box()["height"] < 800
    cautions = page.inner_text("#cautions")
    assert "also where the battery fails or may not sell" in cautions
    assert "The NPV assumes no change in prices." in cautions
    assert "BELOW the safe energy" in cautions


def test_the_money_adds_up_on_the_page(visit, case):
    page, run = visit(case), hertzbank.open_result(case)
    revenue = page.evaluate(TRACES, "chart-yearly-revenue")
    assert revenue["FCR capacity"]["y"] == pytest.approx([8 * 8760 * 15 * 0.98 / 14] * 6)
    assert revenue["Net revenue"]["y"] == pytest.approx(
        (run.years["net_revenue"][1:] / 14).to_list()
    )
    cover = page.evaluate(TRACES, "chart-cash")["Debt cover"]["y"]
    assert min(cover) == pytest.approx(run.summary["dscr_lowest"])
    for row in cells(page, "cash"):
        assert sum(map(number, row[1:5])) == pytest.approx(number(row[5]), abs=2)
    for row in cells(page, "debt"):
        assert sum(map(number, row[1:5])) == pytest.approx(number(row[6]), abs=2)
    bars, (fcr, *_) = page.evaluate(TRACES, "chart-tornado"), cells(page, "tornado")
    ends = [round(run.summary["npv"] + bars[side]["x"][0]) for side in ("If lower", "If higher")]
    assert ends == [number(fcr[1]), number(fcr[2])]


def test_a_run_with_no_money_says_what_is_missing(visit, saved):
    values = {"data.start": CASE["data.start"], "battery.power_mw": 14, "reserves.frr_up_mw": 1}
    page = visit(saved("bare", values))
    assert [value for value, _ in tiles(page).values()] == [
        "Yes",
        "Untested",
        "Not given",
        "Not priced",
    ]


def test_it_prints_on_a4(visit, saved):
    """In a currency with large amounts."""
    money = [key for key in CASE if re.search("prices|capex|opex", key)]
    forints = {key: CASE[key] * 20_000 for key in money} | {"prices.currency": "HUF"}
    page = visit(saved("forints", CASE | forints))
    pages = printed(page)
    assert {(round(each.mediabox.width), round(each.mediabox.height)) for each in pages} == {
        (595, 842)
    }
    first, *others = (" ".join(each.extract_text().split()) for each in pages)
    assert re.search("May it sell.*What does it earn.*hangs on most.*Bear in mind", first)
    assert "46,000,000,000" in first
    assert "Revenue by year" not in first
    assert all(len(text) > 150 for text in others)  # No page is nearly empty.
    assert "Table of the loan" in "".join(others)
    assert f"{len(pages)} of {len(pages)}" in others[-1]
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate(OVERFLOWING) == []


def test_it_fits_a_phone(visit, case):
    page = visit(case, width=380)
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert len(drawn(page)) > 5
    assert page.evaluate(COVERED) == []


def test_runs_side_by_side(visit, saved, case, tmp_path):
    name = MARKUP.replace("/", "")
    large = saved(name, CASE | {"battery.energy_mwh": 30, "costs.debt_years": 5})
    dear = saved("dear", CASE | {"battery.energy_mwh": 40})
    bare = saved("bare", {key: CASE[key] for key in CASE if key.startswith(("battery", "strat"))})
    page = visit([case, large, dear, bare], tmp_path)
    assert page.url.endswith("comparison-report.html")
    assert page.locator("#table-compared-answers-0 th").all_inner_texts()[1:3] == ["case", name]
    answers = {label: rest for label, *rest in cells(page, "compared-answers-0")}
    npvs = [round(hertzbank.open_result(each).summary["npv"]) for each in (case, large, dear)]
    assert list(map(number, answers["Net present value"][:3])) == npvs
    keys = {label: rest for label, *rest in cells(page, "compared-keys-0")}
    assert keys.pop("battery.energy_mwh") == ["11.5", "30", "40", "11.5"]
    assert keys.pop("costs.debt_years") == ["not set", "5", "not set", "not set"]
    assert keys.keys() == {"data.start", "[prices]", "[costs]", "[ageing]", "Data fingerprint"}
    # The small battery has the highest NPV of all, but may not sell to its end.
    assert npvs[0] == max(npvs)
    assert f"{name} has the highest NPV" in page.inner_text("#verdict")
    assert "not on the same data" in page.inner_text("#cautions")
    assert drawn(page) == ["chart-revenue", "chart-cash"]
    assert page.locator("img, b").count() == 0
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate(OVERFLOWING) == []


def test_the_command_compares_and_refuses(cli, saved, case, stress, tmp_path):
    longer = saved("longer", CASE | {"battery.energy_mwh": 30, "costs.lifetime_years": 7})
    untested = saved("late", CASE | {"reserves.frr_up_mw": 0.1, "ageing.calendar_life_years": 1})
    unlike = [saved("large", CASE | {"battery.energy_mwh": 30}), longer, untested]
    text = hertzbank.report(unlike, tmp_path).read_text("utf-8")
    assert "The NPVs are not ranked" in text
    assert re.search(r"Does it comply.*?Until year \d\non these data", text, re.DOTALL)
    crowns = saved("case", CASE | {"prices.currency": "DKK"})
    cli("report", case, crowns, "--out", "both.html", cwd=tmp_path)
    text = (tmp_path / "both.html").read_text("utf-8")
    assert "case (1), case (2)" in text
    assert "different currencies" in text
    assert 'id="chart-cash"' not in text
    stress.save(tmp_path / "stress")
    assert "holds no one run" in cli("report", case, tmp_path / "stress", status=2).stderr
    assert "takes no name" in cli("report", case, "--xlsx", "case.xlsx", status=2).stderr
