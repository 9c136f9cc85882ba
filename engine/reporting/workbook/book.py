"""The workbook: its summary with the inputs, the monthly revenue and the assumptions."""

import io

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from hertzbank.reporting.assumptions import origin, value_text
from hertzbank.reporting.elements import Overview
from hertzbank.reporting.money_page import streams_in
from hertzbank.reporting.months import by_month
from hertzbank.reporting.workbook.cash_flow import Column, cash_columns, cash_rows
from hertzbank.reporting.workbook.cells import (
    FIRST_ROW,
    MONEY,
    RATE,
    RATIO,
    Cell,
    Rows,
    header_row,
    write_sheet,
)
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.results.valuation import Valuation
from hertzbank.scenario.money import ALL_STREAMS
from hertzbank.scenario.scenario import settings_of

_CASH_SHEET = "Cash flow"
_GUESSES = ("0.01", "-0.15", "-0.4", "-0.7")


def workbook(run: Result, overview: Overview) -> bytes:
    """For a run with costs."""
    valuation = findings_of(run).valuation
    file = io.BytesIO()
    columns, inputs = cash_columns(run, valuation), _inputs(run, valuation)
    summary, input_rows = _summary(run, overview, columns, inputs)
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        write_sheet(book, "Summary", summary, [44, 18])
        write_sheet(
            book, _CASH_SHEET, cash_rows(run, columns), [6] + [13] * len(columns), is_table=True
        )
        write_sheet(
            book, "Monthly revenue", months := _months(run), [15] * len(months[1]), is_table=True
        )
        write_sheet(book, "Assumptions", _assumptions(run), [36, 80])
        for name, row in input_rows.items():
            book.define_name(name, f"=Summary!$B${row}")
        # The table ends with the lifetime, so a longer loan would never be repaid.
        years = {"criteria": "between", "minimum": 1, "maximum": valuation.costs.lifetime_years}
        sheet = book.get_worksheet_by_name("Summary")
        sheet.data_validation(f"B{input_rows['debt_years']}", {"validate": "integer", **years})
    return file.getvalue()


def _inputs(run: Result, valuation: Valuation) -> dict[str, tuple[str, Cell]]:
    """By the name that the formulas use."""
    costs, currency, cash = valuation.costs, run.summary["currency"], valuation.cash
    inputs = {
        "revenue_scale": ("Net revenue, as a share of the scenario's", Cell(1, RATE)),
        "capex": (f"Investment, {currency}", Cell(run.summary["capex"], MONEY)),
        "opex": (f"Running costs in year 1, {currency}", Cell(-cash.opex[1], MONEY)),
        "opex_change": ("Their change per year", Cell(costs.opex_change_per_year, RATE)),
        "discount_rate": ("Discount rate", Cell(costs.discount_rate, RATE)),
        "tax_rate": ("Tax rate", Cell(costs.tax_rate, RATE)),
        "depreciation_years": (
            "Years of depreciation",
            Cell(costs.depreciation_years or costs.lifetime_years),
        ),
        "debt_share": ("Share that is borrowed", Cell(costs.debt_share, RATE)),
        "debt_rate": ("Interest rate", Cell(costs.debt_rate, RATE)),
        "debt_years": (
            f"Years of the loan, up to {costs.lifetime_years}",
            Cell(costs.debt_years or costs.lifetime_years),
        ),
    }
    if costs.augment_years:
        label = f"New cells, {currency} per MWh"
        inputs["cell_cost"] = label, Cell(costs.augment_cost_per_mwh, MONEY)
    return inputs


def _summary(
    run: Result, overview: Overview, columns: dict[str, Column], inputs: dict[str, tuple[str, Cell]]
) -> tuple[Rows, dict[str, int]]:
    """With the row of each input."""
    last_row = FIRST_ROW + len(columns["year"].values) - 1

    def cells(name: str, year: int = 0) -> str:
        letter = xl_col_to_name(list(columns).index(name))
        return f"'{_CASH_SHEET}'!{letter}{FIRST_ROW + year}:{letter}{last_row}"

    def rate_of(name: str, rate: float | None) -> Cell:
        # A cash flow can have several rates, and the first guess leads to the report's. A
        # spreadsheet's search can fail from any one guess, or end below -100 %.
        formula = '"none"'
        for guess in reversed([f"{rate or 0.1:.6f}", *_GUESSES]):
            search = f"IRR({cells(name)},{guess})"
            formula = f"IF(IFERROR({search},-1)>-1,{search},{formula})"
        return Cell("none" if rate is None else rate, RATE, f'IF(capex>0,{formula},"none")')

    rate = run.summary["irr"]
    npv = Cell(run.summary["npv"], MONEY, f"NPV(discount_rate,{cells('flow', 1)})-capex")
    covers = cells("cover", 1)
    lowest = "none" if (cover := run.summary.get("dscr_lowest")) is None else cover
    rows: Rows = [
        [Cell(overview.title, look="title")],
        [Cell(overview.subtitle)],
        [Cell(overview.headline, look="heading")],
        [],
        [Cell(f"Net present value (NPV), {run.summary['currency']}"), npv],
        [Cell("Internal rate of return (IRR)"), rate_of("flow", rate)],
        [Cell("Equity IRR"), rate_of("equity", run.summary.get("equity_irr", rate))],
        [
            Cell("Lowest debt cover (DSCR)"),
            Cell(lowest, RATIO, f'IF(COUNT({covers})>0,MIN({covers}),"none")'),
        ],
        [],
        [Cell("Change these, and the cash flow and the figures above follow", look="heading")],
    ]
    input_rows = {name: row for row, name in enumerate(inputs, len(rows) + 1)}
    rows += [[Cell(label), cell._replace(look="input")] for label, cell in inputs.values()]
    rows += [[], [Cell("Bear in mind, of the scenario as it was run", look="heading")]]
    return [*rows, *([Cell(line)] for line in [*overview.reasons, *overview.cautions])], input_rows


def _months(run: Result) -> Rows:
    months = by_month(run)
    streams = streams_in(months)
    title = f"Revenue of the run in {run.summary['currency']}, before availability and any change"
    headers = [
        "Month, UTC",
        "Days in the run",
        *map(ALL_STREAMS.__getitem__, streams),
        "Net revenue",
    ]
    rows: Rows = [[Cell(title, look="title")], header_row(headers)]
    last = xl_col_to_name(len(headers) - 2)
    for row, month in enumerate(months.iter_rows(named=True), FIRST_ROW):
        net = Cell(month["net_revenue"], MONEY, f"SUM(C{row}:{last}{row})" * bool(streams))
        when = Cell(f"{month['time']:%Y-%m}"), Cell(month["seconds"] / 86_400, "0.0")
        rows.append([*when, *(Cell(month[name], MONEY) for name in streams), net])
    return rows


def _assumptions(run: Result) -> Rows:
    title = "Every key of the scenario. Changing one here changes nothing."
    rows: Rows = [[Cell(title, look="title")]]
    for key, value in [*settings_of(run.scenario).items(), *origin(findings_of(run).provenance)]:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if value != ():
            rows.append([Cell(key), Cell(value if is_number else value_text(value), look="left")])
    return rows
