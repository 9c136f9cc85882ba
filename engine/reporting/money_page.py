"""The sections on a run's money, and on each year of its data."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from hertzbank.economics.finance import Values
from hertzbank.economics.wear import YEAR_S
from hertzbank.families.registry import family_of
from hertzbank.reporting import money_charts, style
from hertzbank.reporting import money_wording as wording
from hertzbank.reporting.elements import Block, Chart, Facts, Fold, Section, Table, Text
from hertzbank.reporting.months import by_month, month_axis, month_table, part_note
from hertzbank.reporting.presenter import presenter_of
from hertzbank.results.data_years import data_years
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.results.valuation import SWING, Valuation
from hertzbank.results.verdict import duration, energy
from hertzbank.scenario.money import ALL_STREAMS

_whole = "{:z,.0f}".format


def money_sections(run: Result) -> list[Section]:
    sections = [Section("Revenue", list(_revenue(run)))] if "net_revenue" in run.summary else []
    if run.scenario.costs:
        valuation = findings_of(run).valuation
        sections.append(Section("Cash flow", list(_cash_flow(run, valuation))))
        sections.append(Section("Sensitivity", list(_sensitivity(run, valuation))))
    if (years := data_years(run)) is not None:
        sections.append(Section("Each year of the data", list(_data_years(run, years))))
    return sections


def streams_in(table: pl.DataFrame) -> dict[str, Values]:
    """Those that are not 0."""
    columns = {name: table[name].to_numpy() for name in ALL_STREAMS if name in table}
    return {name: amounts for name, amounts in columns.items() if amounts.any()}


def _table(name: str, columns: Mapping[str, Sequence[str]]) -> Table:
    return Table(name, list(columns), list(zip(*columns.values(), strict=True)))


def _by_year(name: str, title: str, first: int, columns: Mapping[str, Any]) -> Fold:
    """Numbers are money, and texts stand as they are."""
    texts = {
        header: [cell if isinstance(cell, str) else _whole(cell) for cell in cells]
        for header, cells in columns.items()
    }
    count = max(map(len, texts.values()))
    years = [str(year) for year in range(first, first + count)]
    return Fold(title, [_table(name, {"Year": years, **texts})])


def _revenue(run: Result) -> Iterator[Block]:
    summary, months, power_mw = run.summary, by_month(run), run.scenario.battery.power_mw
    currency, streams = summary["currency"], streams_in(months)
    labels = {name: ALL_STREAMS[name] for name in streams} | {"net_revenue": "Net revenue"}
    rows = [
        (label, _whole(summary[name]), _whole(wording.per_mw_year(run, name)))
        for name, label in labels.items()
    ]
    headers = [f"Over {duration(summary['seconds'])}", currency, f"{currency} per MW and year"]
    yield Table("streams", headers, rows, ends_in_total=True)
    text = (
        f"Income is above zero, and costs are below it. Per MW is of the {power_mw:,g} MW rating."
    )
    if run.scenario.costs and run.scenario.costs.availability < 1:
        text += " The run has no downtime; the years of the project do."
    yield Text(text)
    if run.scenario.costs:
        yield from _revenue_by_year(run, findings_of(run).valuation)
    if len(months) > 1:
        figure = money_charts.stacked_streams(
            months["month"].to_list(), streams, month_axis(months), f"Revenue, {currency}"
        )
        yield Chart("revenue", "Revenue by month", figure, part_note(months))
        headers_by_name = {name: f"{label}, {currency}" for name, label in labels.items()}
        yield month_table("revenue", months, headers_by_name, 0)


def _revenue_by_year(run: Result, valuation: Valuation) -> Iterator[Block]:
    power_mw, unit = run.scenario.battery.power_mw, f"{run.summary['currency']} per MW"
    streams = {name: each[:, 0] / power_mw for name, each in valuation.streams.items()}
    years = list(range(1, valuation.costs.lifetime_years + 1))
    figure = money_charts.stacked_streams(years, streams, style.year_axis(len(years)), unit)
    caption = (
        "Each year repeats the run's frequency and prices, times the availability and the change "
        "in revenue that the scenario gives. This is no forecast."
    )
    yield Chart("yearly-revenue", "Revenue by year of the project, per MW", figure, caption)
    columns = {ALL_STREAMS[name]: amounts for name, amounts in streams.items()}
    columns["Net revenue"] = valuation.cash.net_revenue[1:] / power_mw
    yield _by_year("yearly-revenue", f"Table of revenue by year, {unit}", 1, columns)


def _cash_flow(run: Result, valuation: Valuation) -> Iterator[Block]:
    cash, currency = valuation.cash, run.summary["currency"]
    caption = (
        "The project with no debt. Year 0 is the investment; other cash comes at a year's end."
    )
    if has_debt := cash.debt.any():
        caption += " Debt cover (DSCR) is operating cash after tax, over debt service."
        caption += " New cells do not count against it." * bool(valuation.costs.augment_years)
    figure = money_charts.cash_flow(cash, valuation.discounted_so_far, currency)
    yield Facts(list(wording.investment(run)))
    yield Chart("cash", "Cash flow" + " and debt cover" * bool(has_debt), figure, caption)
    project = {
        "Net revenue": cash.net_revenue,
        "Running costs": cash.opex,
        "Investment": cash.investment,
        "Tax": cash.tax,
        "Cash flow": cash.cash_flow,
        "Cumulative": cash.cash_flow.cumsum(),
        "Cumulative, discounted": valuation.discounted_so_far,
    }
    yield _by_year("cash", f"Table of the project's cash, {currency}", 0, project)
    if has_debt:
        owner = {
            "Operating cash": cash.net_revenue + cash.opex,
            "Investment": cash.investment,
            "Tax, with interest deducted": cash.equity_tax,
            "Loan and its service": cash.debt,
            "Of that, interest": cash.interest,
            "Owner's cash flow": cash.equity_cash_flow,
            "Debt cover": list(map(wording.cover_text, cash.dscr)),
        }
        yield _by_year("debt", f"Table of the loan and the owner's cash, {currency}", 0, owner)


def _sensitivity(run: Result, valuation: Valuation) -> Iterator[Block]:
    currency, swings = run.summary["currency"], valuation.swings
    if even := valuation.break_even:
        text = wording.break_even_text(run, even)
        family = family_of(run.summary)
        if len(family.fcr_products) > 1:
            text += f" The {family.title} products' prices move together."
        yield Text(text)
    if not swings:
        return
    labels = [wording.SWING_NAMES[swing.name] for swing in swings]
    low, high = map(wording.share_text, valuation.discount_rates)
    caption = (
        f"One at a time, each price and cost is {SWING * 100:g} % lower or higher in every year, "
        f"and the discount rate is {low} or {high}. These are steps of equal size, not of equal "
        "likelihood. The battery trades as it did."
    )
    figure = money_charts.tornado(swings, labels, run.summary["npv"], currency)
    yield Chart("tornado", "What moves the NPV", figure, caption)
    columns = {
        "": labels,
        f"NPV if lower, {currency}": [_whole(swing.lower.npv) for swing in swings],
        f"NPV if higher, {currency}": [_whole(swing.higher.npv) for swing in swings],
    }
    if valuation.cash.debt.any():
        covers = (min(swing.lower.dscr_lowest, swing.higher.dscr_lowest) for swing in swings)
        columns["Lowest debt cover in either"] = list(map(wording.cover_text, covers))
    yield Fold("Table of what moves the NPV", [_table("tornado", columns)])


def _is_whole(year: Mapping[str, Any]) -> bool:
    return year["seconds"] > YEAR_S - 86_400


def _year_name(year: Mapping[str, Any]) -> str:
    return str(year["year"]) + (
        "" if _is_whole(year) else f" ({year['seconds'] / 86_400:.0f} days)"
    )


def worst_year_lines(run: Result, years: pl.DataFrame) -> Iterator[str]:
    """The year that fails most, and the one that earns least."""
    if len(failed := years.filter(~pl.col("compliant"))):
        worst = failed.sort("unexcused_shortfall_mwh", "recoveries_overdue").row(-1, named=True)
        yield (
            f"It fails in {len(failed)} of the data's {len(years)} years, "
            f"and worst in {_year_name(worst)}."
        )
    if "net_revenue" in years and years["net_revenue"].round().n_unique() > 1:
        worst = years.sort("net_revenue").row(0, named=True)
        mean = run.summary["net_revenue"] * YEAR_S / run.summary["seconds"]
        less = wording.money(run, mean - worst["net_revenue"])
        scaled = "" if _is_whole(worst) else " if scaled to 365 days"
        text = (
            f"The data's worst year, {_year_name(worst)}, earns {less} less than the mean{scaled}."
        )
        if run.scenario.costs:
            npv = wording.money(run, findings_of(run).valuation.npv_like(worst))
            text += f" If every year were like it, the NPV would be {npv}."
        yield text


def _data_years(run: Result, years: pl.DataFrame) -> Iterator[Block]:
    battery, currency, rows = run.scenario.battery, run.summary.get("currency"), years.to_dicts()
    yield from map(Text, worst_year_lines(run, years))

    def soc(year: Mapping[str, float], side: str) -> str:
        return f"{year[f'soc_{side}_mwh'] / battery.energy_mwh * 100:.1f}"

    names = [_year_name(year) for year in rows]
    columns = {
        "Year": names,
        "Compliant": ["yes" if year["compliant"] else "NO" for year in rows],
        "Failed to deliver": [energy(year["unexcused_shortfall_mwh"]) for year in rows],
        "SOC, %": [f"{soc(year, 'lowest')} to {soc(year, 'highest')}" for year in rows],
    }
    for year in rows:
        for tile in presenter_of(run.summary).key_figures(year):
            columns.setdefault(tile.label, []).append(tile.value)
    if currency:
        per_mw = years["net_revenue"] / battery.power_mw
        columns[f"Net revenue, {currency} per MW and year"] = list(map(_whole, per_mw))
    if run.scenario.costs:
        npvs = map(findings_of(run).valuation.npv_like, rows)
        columns[f"NPV if all years were so, {currency}"] = list(map(_whole, npvs))
    yield _table("data-years", columns)
    text = (
        "Years are UTC. Under four weeks at either end of the run count with the year beside them."
    )
    yield Text(text + " Money is scaled to 365 days." * bool(currency))
    if streams := streams_in(years):
        per_mw_streams = {name: amounts / battery.power_mw for name, amounts in streams.items()}
        x_axis = style.axis("Year, UTC", type="category", showgrid=False)
        unit = f"{currency} per MW and year"
        figure = money_charts.stacked_streams(names, per_mw_streams, x_axis, unit)
        yield Chart("data-years", "Revenue by year of the data, per MW", figure)
