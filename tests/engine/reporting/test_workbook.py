"""The workbook. Its formulas are worked out here, as a spreadsheet would."""

import re
from functools import cache
from itertools import compress

import numpy as np
import numpy_financial as npf
import openpyxl
import pytest
from cases import scenario_of

import hertzbank

FIELDS = ("npv", "irr", "equity_irr", "dscr_lowest")
CASE = {
    "prices.fcr": 15,
    "prices.intraday": 90,
    "prices.imbalance": 120,
    "costs.capex_per_mwh": 180_000,
    "costs.opex_per_mw_year": 8000,
    "costs.lifetime_years": 7,
    "costs.revenue_change_per_year": -0.04,
    "costs.tax_rate": 0.3,
    "costs.depreciation_years": 3,
    "costs.debt_share": 0.6,
    "costs.debt_rate": 0.05,
    "costs.debt_years": 5,
    "costs.augment_years": [2, 5, 7],
    "costs.augment_cost_per_mwh": 100_000,
    "ageing.temperature_c": 25,
}


def numbers(arguments):
    cells = [cell for each in arguments for cell in (each if isinstance(each, list) else [each])]
    return [cell for cell in cells if not isinstance(cell, str | None)]


FUNCTIONS = {
    "number": np.float64,  # So that the branch that IF does not take may divide by 0.
    "SUM": lambda *cells: sum(numbers(cells)),
    "MIN": lambda *cells: min(numbers(cells)),
    "MAX": lambda *cells: max([0, *numbers(cells)]),  # Each range here begins with a 0.
    "COUNT": lambda *cells: len(numbers(cells)),
    "IF": lambda truth, then, otherwise: then if truth else otherwise,
    "SUMIF": lambda keys, least, cells: sum(compress(cells, [key >= least for key in keys])),
    "IFERROR": lambda value, _: value,
    "NPV": lambda rate, flows: npf.npv(rate, [0, *flows]),
    "IRR": lambda flows, guess: npf.irr(flows),
    "PMT": lambda *terms: float(npf.pmt(*terms)),
}


def calculator(book):
    """Gives a function of a sheet's name and a cell's."""

    def reference(sheet, match):
        sheet, cells = match[1] or sheet, match[2].replace("$", "")
        if ":" not in cells:
            return f"number({value(sheet, cells) or 0})"
        return repr([value(sheet, cell.coordinate) for row in book[sheet][cells] for cell in row])

    @cache
    def value(sheet, cell):
        if book[sheet][cell].data_type != "f":
            return book[sheet][cell].value
        text = book[sheet][cell].value[1:].replace("^", "**")
        cells = r"(?:'([\w ]+)'!)?\b([A-Z]{1,2}\$?\d+(?::[A-Z]{1,2}\$?\d+)?)"
        text = re.sub(cells, lambda match: f"({reference(sheet, match)})", text)
        text = text.replace('">="&', "")
        names = {
            name: book["Summary"][each.value.partition("!")[2].replace("$", "")].value
            for name, each in book.defined_names.items()
        }
        with np.errstate(all="ignore"):
            found = eval(text, FUNCTIONS | names)
        return found if isinstance(found, str) else float(found)

    return value


@pytest.fixture(scope="module")
def case(frequency, quietly):
    return quietly(hertzbank.backtest, scenario_of(CASE), frequency)


def workbook_of(result, folder):
    return hertzbank.report(result, folder, xlsx=True).with_suffix(".xlsx")


def test_each_formula_gives_the_value_that_is_stored_with_it(case, tmp_path):
    path = workbook_of(case, tmp_path)
    book, stored = (openpyxl.load_workbook(path, data_only=each) for each in (False, True))
    assert book.sheetnames == ["Summary", "Cash flow", "Monthly revenue", "Assumptions"]
    value = calculator(book)
    cells = [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert len(cells) > 7 * 14
    for cell in cells:
        place = cell.parent.title, cell.coordinate
        assert (value(*place) or 0) == pytest.approx(
            stored[place[0]][place[1]].value or 0, abs=1e-6
        )
    shown = [stored["Summary"][f"B{row}"].value for row in range(5, 9)]
    assert shown == pytest.approx([case.summary[name] for name in FIELDS])
    months = list(stored["Monthly revenue"].values)[2:]
    assert [row[0] for row in months] == ["2025-01", "2025-02"]
    assert sum(row[-1] for row in months) == pytest.approx(case.summary["net_revenue"])
    assert ("costs.tax_rate", 0.3) in stored["Assumptions"].values


def test_changed_inputs_give_what_a_new_run_gives(case, frequency, quietly, tmp_path):
    book = openpyxl.load_workbook(workbook_of(case, tmp_path))
    changes = {
        "revenue_scale": ("availability", 0.9),
        "opex_change": ("opex_change_per_year", 0.05),
        "cell_cost": ("augment_cost_per_mwh", 20_000),
        **{key: (key, 0.12) for key in ("discount_rate", "tax_rate", "debt_share", "debt_rate")},
        **{key: (key, 6) for key in ("depreciation_years", "debt_years")},
    }
    for name, (_, new) in changes.items():
        book["Summary"][book.defined_names[name].value.partition("!")[2].replace("$", "")] = new
    scenario = case.scenario.with_values({f"costs.{key}": new for key, new in changes.values()})
    summary, value = quietly(hertzbank.backtest, scenario, frequency).summary, calculator(book)
    found = [value("Summary", f"B{row}") for row in range(5, 9)]
    assert found == pytest.approx([summary[name] for name in FIELDS])
    assert summary["npv"] != case.summary["npv"]


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "http://x.invalid", "<r><t>&</r>", "007"])
def test_users_text_stays_text(frequency, quietly, tmp_path, text):
    values = {"prices.area": text, "prices.currency": "=1+1", "costs.capex_per_mw": 1}
    run = quietly(hertzbank.backtest, scenario_of(values), frequency[:3600])
    book = openpyxl.load_workbook(workbook_of(run, tmp_path))
    cells = {key.value: cell for key, cell in book["Assumptions"]}
    assert (cells["prices.area"].value, cells["prices.area"].data_type) == (text, "s")
    assert cells["prices.area"].hyperlink is None
    quoting = [cell for sheet in book for row in sheet for cell in row if "=1+1" in str(cell.value)]
    assert {cell.data_type for cell in quoting} == {"s"}


def test_a_workbook_leaves_with_its_result_unless_it_was_edited(case, cli, tmp_path):
    case.save(tmp_path)
    path = tmp_path / "report.xlsx"
    assert f"The workbook is {path}" in cli("report", tmp_path, "--xlsx").stdout
    case.save(tmp_path)
    assert not path.exists()
    hertzbank.report(tmp_path, xlsx=True)
    openpyxl.load_workbook(path).save(path)
    mine = path.read_bytes()
    case.save(tmp_path)
    with pytest.raises(hertzbank.InputError, match=r"report\.xlsx.*Move it away"):
        hertzbank.report(tmp_path, xlsx=True)
    assert path.read_bytes() == mine
    assert not (tmp_path / "report.html").exists()


def test_what_has_no_workbook_says_so_and_writes_nothing(case, sizing, stress, tmp_path):
    for given, out, words in [
        (sizing, tmp_path, r"Add a \[costs\] section"),
        (stress, tmp_path, "holds no one run"),
        ([case, case], tmp_path, "a workbook holds one run"),
        (case, tmp_path / "case.xlsx", "Name the page"),
    ]:
        with pytest.raises(hertzbank.InputError, match=words):
            hertzbank.report(given, out, xlsx=True)
    assert not list(tmp_path.iterdir())
