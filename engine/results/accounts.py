"""The fields on money and ageing, for one scenario or many, and a run's table of years."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hertzbank.datasets.errors import warn
from hertzbank.datasets.prices.products import FORECAST
from hertzbank.economics.cash import Cash, Terms, cash_of, projected
from hertzbank.economics.finance import Values, irr, npv, payback_years
from hertzbank.economics.lifetime import Life
from hertzbank.economics.revenue import (
    prices_of,
    revenue_columns,
    streams_of,
    unpriced,
)
from hertzbank.economics.wear import YEAR_S, losses
from hertzbank.results.verdict import duration
from hertzbank.scenario.families import OWN_STREAMS
from hertzbank.scenario.money import PRICE_KEYS
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.totals import Totals, availability, complies

AT_PRICE = {f"at_{product}_price": product for product in PRICE_KEYS if product != FORECAST}


class _Years(NamedTuple):
    """A fleet's totals by row, year and scenario. Without ageing, one year stands for all."""

    fleet: Fleet
    terms: Terms | None
    totals: Totals
    augmented_mwh: Values | float = 0.0

    def scaled(self, streams: Mapping[str, Values]) -> dict[str, Values]:
        """Streams of the run as those of each year, and their sum as `net_revenue`."""
        streams = projected(self.terms, streams) if self.terms else dict(streams)
        streams["net_revenue"] = np.sum(list(streams.values()), axis=0)
        return {name: each * _runs_a_year(self.fleet) for name, each in streams.items()}

    def revenues(self, price: str | None = None) -> dict[str, Values]:
        return self.scaled(streams_of(self.fleet, self.totals, price))


def _years_of(fleet: Fleet, totals: Totals, lives: Sequence[Life]) -> _Years:
    terms = Terms.of(fleet.scenarios) if fleet.scenarios[0].costs else None
    if not (count := max((len(life.years) for life in lives), default=0)):
        return _Years(fleet, terms, totals[:, None])
    yearly = np.zeros((len(totals), count, len(lives)))  # 0 after a life's end.
    augmented_mwh = np.zeros(yearly.shape[1:])
    for column, (life, scenario) in enumerate(zip(lives, fleet.scenarios, strict=True)):
        yearly[:, : len(life.years), column] = life.totals
        if not life.years:
            yearly[:, 0, column] = totals[:, column]
        for year in scenario.costs.augment_years if scenario.costs else ():
            share = life.years[year - 1].augmented_share
            augmented_mwh[year - 1, column] = share * scenario.battery.energy_mwh
    return _Years(fleet, terms, yearly, augmented_mwh)


def _runs_a_year(fleet: Fleet) -> float:
    return YEAR_S / (fleet.inputs.end_s - fleet.inputs.start_s)


def account_columns(fleet: Fleet, totals: Totals, lives: Sequence[Life]) -> dict[str, pl.Series]:
    """Each field that the scenarios' sections ask for, with a value for each of the fleet."""
    columns, scenarios, years = {}, fleet.scenarios, _years_of(fleet, totals, lives)
    if (prices := prices_of(fleet)) is not None:
        columns["currency"] = pl.Series([prices.currency] * len(scenarios))
        columns |= {name: pl.Series(each) for name, each in revenue_columns(fleet, totals).items()}
        unsold = [name for name in OWN_STREAMS if name not in columns]
        columns |= dict.fromkeys(unsold, pl.Series(np.zeros(len(scenarios))))
        columns["unpriced"] = _unpriced(years)
        revenues = years.revenues()["net_revenue"]
        if years.terms:
            _warn_of_idle_factors(years.terms, columns)
            columns |= _investment(years.terms, cash_of(years.terms, revenues, years.augmented_mwh))
        power_mw = np.array([scenario.battery.power_mw for scenario in scenarios])
        columns["revenue_per_mw_year"] = pl.Series(revenues[0] / power_mw)
    if lives:
        columns |= _ageing(years, lives)
    if "npv" in columns or any(life.years for life in lives):
        warn_if_scaled_up(fleet.inputs.end_s - fleet.inputs.start_s)
    return columns


def warn_if_scaled_up(seconds: int) -> None:
    if seconds < YEAR_S:
        warn(
            f"The run covers {duration(seconds)}. Its yearly figures are scaled up by "
            f"{YEAR_S / seconds:,.2f}, as if the rest of the year were the same."
        )


def _unpriced(years: _Years) -> pl.Series:
    # An old battery may fall short where the new one did not.
    lacking = unpriced(years.fleet, years.totals.sum(axis=1))
    for products in dict.fromkeys(filter(None, lacking)):
        warn(
            f"[prices] gives no price for {products}, so that is left out of the revenue. "
            "Add a price, or 0 if it is worth nothing."
        )
    return pl.Series(lacking, dtype=pl.String)


def idle_factors_text(streams: Iterable[str]) -> str:
    return (
        f"costs.revenue_factors names {', '.join(streams)}, but the run has no such revenue. "
        "Name the streams that it has."
    )


def _warn_of_idle_factors(terms: Terms, columns: Mapping[str, pl.Series]) -> None:
    named = {name for each in terms.revenue_factors if isinstance(each, dict) for name in each}
    if idle := sorted(name for name in named if not columns[name].abs().max()):
        warn(idle_factors_text(idle))


def _investment(terms: Terms, cash: Cash) -> dict[str, pl.Series]:
    rates = np.where(cash.cash_flow[0] < 0, irr(cash.cash_flow), np.nan)
    equity_rates, has_debt = rates.copy(), cash.debt[0] > 0
    equity_rates[has_debt] = irr(cash.equity_cash_flow[:, has_debt])
    measures = {
        "capex": 0 - cash.cash_flow[0],
        "npv": npv(cash.cash_flow, terms.discount_rate),
        "irr": rates,
        "payback_years": payback_years(cash.cash_flow),
        "equity_irr": equity_rates,
        "dscr_lowest": cash.dscr_lowest,
    }
    return {name: pl.Series(values, nan_to_null=True) for name, values in measures.items()}


def _first_year_without(marks: Iterable[bool]) -> int | None:
    return next((year for year, mark in enumerate(marks, 1) if not mark), None)


def _ageing(years: _Years, lives: Sequence[Life]) -> dict[str, pl.Series]:
    scenarios = years.fleet.scenarios
    ageings = [scenario.ageing for scenario in scenarios if scenario.ageing]
    lost = np.array(list(map(losses, ageings, (life.run_stress for life in lives))))
    columns = {
        "calendar_loss": pl.Series(lost[:, 0]),
        "cycle_loss": pl.Series(lost[:, 1]),
        "rainflow_full_cycles": pl.Series([life.run_stress.full_cycles for life in lives]),
    }
    if not any(life.years for life in lives):
        return columns
    left = [life.years[-1].share_left if life.years else None for life in lives]
    lowest = [min((year.share_left for year in life.years), default=None) for life in lives]
    compliant = complies(years.fleet.family.totals.columns(years.totals)).T.tolist()
    failing = [
        _first_year_without(marks) if life.years else None
        for marks, life in zip(compliant, lives, strict=True)
    ]
    barred = [_first_year_without(year.eligible for year in life.years) for life in lives]
    if scenarios[0].costs and any(year and year > 1 for year in failing):
        warn(
            "The battery stops complying within its lifetime (see first_noncompliant_year), "
            "but NPV, IRR and payback count its revenue in every year."
        )
    return columns | {
        "final_capacity_share": pl.Series(left, dtype=pl.Float64),
        "first_noncompliant_year": pl.Series(failing, dtype=pl.Int64),
        "first_ineligible_year": pl.Series(barred, dtype=pl.Int64),
        "lowest_capacity_share": pl.Series(lowest, dtype=pl.Float64),
    }


def years_table(fleet: Fleet, totals: Totals, lives: Sequence[Life]) -> pl.DataFrame | None:
    """For a fleet of one: a row a year, and with costs a year 0 for the investment."""
    scenario, years = fleet.scenarios[0], _years_of(fleet, totals, lives)
    columns = _aged_columns(years, lives[0]) if lives and lives[0].years else {}
    if not (columns or scenario.costs):
        return None
    if prices_of(fleet) is not None:
        columns |= {name: each.ravel() for name, each in _money_by_year(years).items()}
    table = pl.DataFrame(columns).with_row_index("year", 1).cast({"year": pl.Int64})
    if years.terms is None:
        return table
    cash = cash_of(years.terms, columns["net_revenue"][:, None], years.augmented_mwh)
    flows = _cash_table(cash, years.terms.discount_rate.item())
    joined = flows.join(table, on="year", how="left", maintain_order="left")
    return joined.select(*table.columns, *flows.columns[1:])


def _aged_columns(years: _Years, life: Life) -> dict[str, Any]:
    aged = pl.DataFrame(life.years, orient="row")
    totals = years.fleet.family.totals.columns(life.totals)
    energy_mwh = years.fleet.scenarios[0].battery.energy_mwh
    return {
        "capacity_share": aged["capacity_share"],
        "energy_mwh": aged["capacity_share"] * energy_mwh,
        "calendar_loss": aged["calendar_loss"],
        "cycle_loss": aged["cycle_loss"],
        "compliant": complies(totals),
        "eligible": aged["eligible"],
        **availability(totals),
        "shortfall_mwh": totals["shortfall_mwh"] * _runs_a_year(years.fleet),
        "augmented_mwh": aged["augmented_share"] * energy_mwh,
    }


def _money_by_year(years: _Years) -> dict[str, Values]:
    """The streams, what was withheld of them, and the same money by the price it is paid at."""
    columns = years.revenues()
    if withheld := years.fleet.family.totals.withheld:
        of_the_run = revenue_columns(years.fleet, years.totals)
        for field, stream in withheld.items():
            columns[field] = years.scaled({stream: of_the_run[field]})["net_revenue"]
    for name, product in AT_PRICE.items():
        if getattr(prices_of(years.fleet), product) is not None:
            columns[name] = years.revenues(product)["net_revenue"]
    return columns


def _cash_table(cash: Cash, discount_rate: float) -> pl.DataFrame:
    parts = {name: each.ravel() for name, each in cash._asdict().items() if name != "net_revenue"}
    flows = parts.pop("cash_flow")
    years = np.arange(len(flows))
    columns = {
        "year": years,
        "cash_flow": flows,
        "discounted_cash_flow": flows / (1 + discount_rate) ** years,
        "cumulative_cash_flow": flows.cumsum(),
    }
    return pl.DataFrame(columns | parts, nan_to_null=True)
