"""The sheet of the cash flow. Its formulas repeat `economics/cash.py`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from hertzbank.economics.finance import Values
from hertzbank.reporting.workbook.cells import FIRST_ROW, MONEY, RATIO, Cell, Rows, header_row
from hertzbank.results.run import Result
from hertzbank.results.valuation import Valuation
from hertzbank.scenario.money import ALL_STREAMS


class Column(NamedTuple):
    """Of the cash flow. In a formula, `{tax}` is that column's cell in the same year, `{tax_0}` the
    one in year 0, and `{tax_before}` that of the year before."""

    header: str
    values: Sequence[Any] | Values
    formula: str = ""
    formula_0: str = ""
    number_format: str = MONEY


def _backtest_columns(run: Result, valuation: Valuation) -> dict[str, Column]:
    """What the backtest found of each year."""
    columns, years = {}, run.years
    if years is not None and "compliant" in years:
        columns["energy"] = Column("Capacity, MWh", list(years["energy_mwh"]), "", "", RATIO)
        for name in filter(years.columns.__contains__, ("compliant", "eligible")):
            words = [{True: "yes", False: "NO"}.get(each) for each in years[name]]
            columns[name] = Column(name.capitalize(), words)
    if valuation.costs.augment_years:
        cells_mwh = [None, *valuation.augmented_mwh[:, 0]]
        columns["cells"] = Column("New cells, MWh", cells_mwh, "", "", "0.00;;")
    for name, amounts in valuation.streams.items():
        columns[name] = Column(ALL_STREAMS[name], [None, *amounts[:, 0]])
    return columns


def cash_columns(run: Result, valuation: Valuation) -> dict[str, Column]:
    cash, costs, streams = valuation.cash, valuation.costs, list(valuation.streams)
    earned = f"SUM({{{streams[0]}}}:{{{streams[-1]}}})" if streams else "0"
    depreciation = "-IF({year}<=depreciation_years,capex/depreciation_years,0)"
    of_new_cells = {}
    if costs.augment_years:
        years_left = costs.lifetime_years - np.arange(len(cash.investment))
        periods = years_left.clip(1, costs.depreciation_years or costs.lifetime_years)
        period = f"MAX(1,MIN(depreciation_years,{costs.lifetime_years}-{{year}}))"
        yearly = [0, *(cash.investment / periods)[1:]]
        of_new_cells["written"] = Column(
            "New cells, to write off a year", yearly, f"{{investment}}/{period}"
        )
        is_due = '{year_0}:{year_before},">="&({year}-depreciation_years)'
        depreciation += f"+SUMIF({is_due},{{written_0}}:{{written_before}})"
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
            number_format=RATIO,
        ),
        **of_new_cells,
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


def cash_rows(run: Result, columns: dict[str, Column]) -> Rows:
    title = f"Cash flow in {run.summary['currency']}: year 0 now, the others at their ends"
    rows: Rows = [[Cell(title, look="title")], header_row(each.header for each in columns.values())]
    letters = {name: xl_col_to_name(index) for index, name in enumerate(columns)}
    years = columns["year"].values
    fixed = {f"{name}_0": f"{at}${FIRST_ROW}" for name, at in letters.items()}
    for year in years:
        places = {name: f"{at}{FIRST_ROW + year}" for name, at in letters.items()}
        places |= {f"{name}_before": f"{at}{FIRST_ROW + year - 1}" for name, at in letters.items()}
        places |= fixed
        rows.append(
            [
                Cell(values[year], shown, (formula if year else formula_0).format_map(places))
                for _, values, formula, formula_0, shown in columns.values()
            ]
        )
    return rows
