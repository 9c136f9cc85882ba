"""A run's financial case as a workbook. Its formulas repeat `economics/cash.py`, and are live."""

import io
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from hertzbank.economics.finance import irr
from hertzbank.reporting.assumptions import origin, value_text
from hertzbank.reporting.elements import Overview
from hertzbank.reporting.money_page import streams_in
from hertzbank.reporting.months import by_month
from hertzbank.results.run import Result
from hertzbank.results.valuation import Valuation
from hertzbank.scenario.money import ALL_STREAMS
from hertzbank.scenario.scenario import settings_of

_MONEY, _RATE, _RATIO = "#,##0", "0.00%", "0.00"
_CASH_SHEET = "Cash flow"
_FIRST_ROW = 3  # Of year 0, below the title and the headers, as a formula counts.


class Cell(NamedTuple):
    """`value` is what shows until a spreadsheet has worked out the `formula`."""

    value: Any
    number_format: str = "General"
    formula: str = ""
    look: str = ""


Rows = list[Sequence[Cell]]
_LOOKS: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"bold": True, "font_size": 13},
    "header": {"bold": True, "bottom": 1, "text_wrap": True},
    "heading": {"bold": True},
    "input": {"font_color": "#0000FF", "bg_color": "#FFF9E5"},
    "left": {"align": "left"},
}


class Column(NamedTuple):
    """Of the cash flow. In a formula, `{tax}` is that column's cell in the same year, `{tax_0}` the
    one in year 0, and `{tax_before}` that of the year before."""

    header: str
    values: Sequence[Any]
    formula: str = ""
    formula_0: str = ""
    number_format: str = _MONEY


def workbook(run: Result, overview: Overview) -> bytes:
    """For a run with costs."""
    valuation, file = Valuation(run), io.BytesIO()
    columns, inputs = _columns(run, valuation), _inputs(run, valuation)
    summary, input_rows = _summary(run, overview, columns, inputs)
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        _sheet(book, "Summary", summary, [44, 18])
        _sheet(
            book, _CASH_SHEET, _cash_flow(run, columns), [6] + [13] * len(columns), is_table=True
        )
        _sheet(
            book, "Monthly revenue", months := _months(run), [15] * len(months[1]), is_table=True
        )
        _sheet(book, "Assumptions", _assumptions(run), [36, 80])
        for name, row in input_rows.items():
            book.define_name(name, f"=Summary!$B${row}")
        # The table ends with the lifetime, so a longer loan would never be repaid.
        years = {"criteria": "between", "minimum": 1, "maximum": valuation.costs.lifetime_years}
        sheet = book.get_worksheet_by_name("Summary")
        sheet.data_validation(f"B{input_rows['debt_years']}", {"validate": "integer", **years})
    return file.getvalue()


def _sheet(book: Any, name: str, rows: Rows, widths: Sequence[int], is_table: bool = False) -> None:
    sheet = book.add_worksheet(name)
    sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.fit_to_pages(1, 0)
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    if is_table:
        sheet.set_row(1, 46)
        sheet.freeze_panes(2, 1)
    for row, cells in enumerate(rows):
        for column, (value, number_format, formula, look) in enumerate(cells):
            in_table = {"align": "right"} if is_table and row else {}
            style = book.add_format({"num_format": number_format, **in_table, **_LOOKS[look]})
            if formula:
                sheet.write_formula(row, column, f"={formula}", style, value)
            elif isinstance(value, str):
                _write_text(sheet, row, column, value.encode(errors="replace").decode(), style)
            elif value is not None:
                sheet.write_number(row, column, value, style)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>"):  # An older XlsxWriter would take it for the markup of a rich text.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _inputs(run: Result, valuation: Valuation) -> dict[str, tuple[str, Cell]]:
    """By the name that the formulas use."""
    costs, currency, cash = valuation.costs, run.summary["currency"], valuation.cash
    inputs = {
        "revenue_scale": ("Net revenue, as a share of the scenario's", Cell(1, _RATE)),
        "capex": (f"Investment, {currency}", Cell(run.summary["capex"], _MONEY)),
        "opex": (f"Running costs in year 1, {currency}", Cell(-cash.opex[1], _MONEY)),
        "opex_change": ("Their change per year", Cell(costs.opex_change_per_year, _RATE)),
        "discount_rate": ("Discount rate", Cell(costs.discount_rate, _RATE)),
        "tax_rate": ("Tax rate", Cell(costs.tax_rate, _RATE)),
        "depreciation_years": (
            "Years of depreciation",
            Cell(costs.depreciation_years or costs.lifetime_years),
        ),
        "debt_share": ("Share that is borrowed", Cell(costs.debt_share, _RATE)),
        "debt_rate": ("Interest rate", Cell(costs.debt_rate, _RATE)),
        "debt_years": (
            f"Years of the loan, up to {costs.lifetime_years}",
            Cell(costs.debt_years or costs.lifetime_years),
        ),
    }
    if costs.augment_years:
        label = f"New cells, {currency} per MWh"
        inputs["cell_cost"] = label, Cell(costs.augment_cost_per_mwh, _MONEY)
    return inputs


def _backtest_columns(run: Result, valuation: Valuation) -> dict[str, Column]:
    """What the backtest found of each year."""
    columns, years = {}, run.years
    if years is not None and "compliant" in years:
        columns["energy"] = Column("Capacity, MWh", list(years["energy_mwh"]), "", "", _RATIO)
        for name in ("compliant", "eligible"):
            words = [{True: "yes", False: "NO"}.get(each) for each in years[name]]
            columns[name] = Column(name.capitalize(), words)
    if valuation.costs.augment_years:
        cells_mwh = [None, *valuation.augmented_mwh[:, 0]]
        columns["cells"] = Column("New cells, MWh", cells_mwh, "", "", "0.00;;")
    for name, amounts in valuation.streams.items():
        columns[name] = Column(ALL_STREAMS[name], [None, *amounts[:, 0]])
    return columns


def _columns(run: Result, valuation: Valuation) -> dict[str, Column]:
    cash, costs, streams = valuation.cash, valuation.costs, list(valuation.streams)
    earned = f"SUM({{{streams[0]}}}:{{{streams[-1]}}})" if streams else "0"
    depreciation = "-IF({year}<=depreciation_years,capex/depreciation_years,0)"
    for year in costs.augment_years:
        period = f"MIN(depreciation_years,{costs.lifetime_years - year})"
        is_due = f"AND({{year}}>{year},{{year}}<={year}+{period})"
        depreciation += f"+IF({is_due},{{investment_{year}}}/{period},0)"
    profit = (cash.net_revenue + cash.opex + cash.depreciation).cumsum()

    def tax_on(name: str) -> str:
        high, high_before = (f"MAX({{{name}_0}}:{{{name}{row}}})" for row in ("", "_before"))
        return f"-tax_rate*({high}-{high_before})"

    return {
        "year": Column("Year", range(len(profit)), number_format="0"),
        **_backtest_columns(run, valuation),
        "revenue": Column("Net revenue", cash.net_revenue, f"revenue_scale*{earned}"),
        "running": Column("Running costs", cash.opex, "-opex*(1+opex_change)^({year}-1)"),
        "investment": Column(
            "Investment",
            cash.investment,
            "-cell_cost*{cells}" * bool(costs.augment_years),
            "-capex",
        ),
        "tax": Column("Tax", cash.tax, tax_on("profit")),
        "flow": Column("Project's cash flow", cash.cash_flow, *["SUM({revenue}:{tax})"] * 2),
        "debt": Column(
            "Loan and its service",
            cash.debt,
            "IF({year}<=debt_years,PMT(debt_rate,debt_years,{debt_0}),0)",
            "debt_share*capex",
        ),
        "equity_tax": Column("Tax, with interest deducted", cash.equity_tax, tax_on("after")),
        "equity": Column(
            "Owner's cash flow", cash.equity_cash_flow, *["{flow}-{tax}+{debt}+{equity_tax}"] * 2
        ),
        "cover": Column(
            "Debt cover (DSCR)",
            [None, *("" if np.isnan(each) else each for each in cash.dscr[1:])],
            'IF({debt}<0,-({revenue}+{running}+{equity_tax})/{debt},"")',
            number_format=_RATIO,
        ),
        "depreciation": Column("Depreciation", cash.depreciation, depreciation),
        "profit": Column(
            "Taxable profit so far", profit, "{profit_before}+{revenue}+{running}+{depreciation}"
        ),
        "interest": Column(
            "Interest", cash.interest, "-IF({year}<=debt_years,debt_rate*{owed_before},0)"
        ),
        "owed": Column(
            "Loan still owed",
            (cash.debt - cash.interest).cumsum(),
            "{owed_before}+{debt}-{interest}",
            "{debt}",
        ),
        "after": Column(
            "Taxable profit so far, less interest",
            profit + cash.interest.cumsum(),
            "{profit}+SUM({interest_0}:{interest})",
        ),
    }


def _cash_flow(run: Result, columns: dict[str, Column]) -> Rows:
    title = f"Cash flow in {run.summary['currency']}: year 0 now, the others at their ends"
    rows: Rows = [[Cell(title, look="title")], _headers(each.header for each in columns.values())]
    letters = {name: xl_col_to_name(index) for index, name in enumerate(columns)}
    years = columns["year"].values
    fixed = {f"{name}_{y}": f"{at}${_FIRST_ROW + y}" for name, at in letters.items() for y in years}
    for year in years:
        places = {name: f"{at}{_FIRST_ROW + year}" for name, at in letters.items()}
        places |= {f"{name}_before": f"{at}{_FIRST_ROW + year - 1}" for name, at in letters.items()}
        places |= fixed
        rows.append(
            [
                Cell(values[year], shown, (formula if year else formula_0).format_map(places))
                for _, values, formula, formula_0, shown in columns.values()
            ]
        )
    return rows


def _headers(texts: Iterable[str]) -> list[Cell]:
    return [Cell(text, look="header") for text in texts]


def _summary(
    run: Result, overview: Overview, columns: dict[str, Column], inputs: dict[str, tuple[str, Cell]]
) -> tuple[Rows, dict[str, int]]:
    """With the row of each input."""
    last_row = _FIRST_ROW + len(columns["year"].values) - 1

    def cells(name: str, year: int = 0) -> str:
        letter = xl_col_to_name(list(columns).index(name))
        return f"'{_CASH_SHEET}'!{letter}{_FIRST_ROW + year}:{letter}{last_row}"

    def rate_of(name: str) -> Cell:
        # A cash flow can have several rates. The guess leads to the one that the report gives.
        rate = irr(np.array(columns[name].values)[:, None]).item()
        value, guess = ("none", 0.1) if np.isnan(rate) else (rate, rate)
        return Cell(value, _RATE, f'IFERROR(IRR({cells(name)},{guess:.6f}),"none")')

    npv = Cell(run.summary["npv"], _MONEY, f"NPV(discount_rate,{cells('flow', 1)})-capex")
    covers = cells("cover", 1)
    lowest = "none" if (cover := run.summary.get("dscr_lowest")) is None else cover
    rows: Rows = [
        [Cell(overview.title, look="title")],
        [Cell(overview.subtitle)],
        [Cell(overview.headline, look="heading")],
        [],
        [Cell(f"Net present value (NPV), {run.summary['currency']}"), npv],
        [Cell("Internal rate of return (IRR)"), rate_of("flow")],
        [Cell("Equity IRR"), rate_of("equity")],
        [
            Cell("Lowest debt cover (DSCR)"),
            Cell(lowest, _RATIO, f'IF(COUNT({covers})>0,MIN({covers}),"none")'),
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
    rows: Rows = [[Cell(title, look="title")], _headers(headers)]
    last = xl_col_to_name(len(headers) - 2)
    for row, month in enumerate(months.iter_rows(named=True), _FIRST_ROW):
        net = Cell(month["net_revenue"], _MONEY, f"SUM(C{row}:{last}{row})" * bool(streams))
        when = Cell(f"{month['time']:%Y-%m}"), Cell(month["seconds"] / 86_400, "0.0")
        rows.append([*when, *(Cell(month[name], _MONEY) for name in streams), net])
    return rows


def _assumptions(run: Result) -> Rows:
    title = "Every key of the scenario. Changing one here changes nothing."
    rows: Rows = [[Cell(title, look="title")]]
    for key, value in [*settings_of(run.scenario).items(), *origin(run._provenance)]:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if value != ():
            rows.append([Cell(key), Cell(value if is_number else value_text(value), look="left")])
    return rows
