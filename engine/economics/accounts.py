"""The summary's fields on money and ageing, and the table of years."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from hertzbank.datasets.errors import warn
from hertzbank.economics.finance import Values, irr, npv, payback_years
from hertzbank.economics.lifetime import Life, Totals
from hertzbank.economics.revenue import prices_of, revenue_columns, unpriced
from hertzbank.economics.wear import YEAR_S, losses
from hertzbank.results.verdict import duration
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.fleet import Fleet


def account_columns(fleet: Fleet, totals: Totals, life: Life | None) -> dict[str, pl.Series]:
    """Each field that the scenarios' sections ask for, with a value for each of the fleet."""
    columns = {}
    if (prices := prices_of(fleet)) is not None:
        columns["currency"] = pl.Series([prices.currency] * len(fleet.scenarios))
        columns |= {name: pl.Series(each) for name, each in revenue_columns(fleet, totals).items()}
        columns["unpriced"] = _unpriced(fleet, totals, life)
    if fleet.scenarios[0].costs is not None:
        columns |= _investment(fleet.scenarios, _yearly_revenues(fleet, totals, life))
    if life is not None:
        columns |= _ageing(fleet.scenarios[0], life)
    if "npv" in columns or (life and life.years):
        warn_if_scaled_up(fleet.inputs.end_s - fleet.inputs.start_s)
    return columns


def warn_if_scaled_up(seconds: int) -> None:
    if seconds < YEAR_S:
        warn(
            f"The run covers {duration(seconds)}. Its yearly figures are scaled up by "
            f"{YEAR_S / seconds:,.2f}, as if the rest of the year were the same."
        )


def _unpriced(fleet: Fleet, totals: Totals, life: Life | None) -> pl.Series:
    # An old battery may fall short where the new one did not.
    in_any_year = np.sum(life.totals, axis=0) if life and life.years else totals
    lacking = unpriced(fleet, in_any_year)
    for products in dict.fromkeys(filter(None, lacking)):
        warn(
            f"[prices] gives no price for {products}, so that is left out of the revenue. "
            "Add a price, or 0 if it is worth nothing."
        )
    return pl.Series(lacking, dtype=pl.String)


def _yearly_revenues(fleet: Fleet, totals: Totals, life: Life | None) -> Values:
    """A row a year, or one for all years; a column a scenario."""
    if life is not None:
        return np.array([[year["net_revenue"]] for year in life.years])
    runs_a_year = YEAR_S / (fleet.inputs.end_s - fleet.inputs.start_s)
    return revenue_columns(fleet, totals)["net_revenue"][None] * runs_a_year


def cash_flows(scenarios: Sequence[Scenario], revenues: Values) -> tuple[Values, Values]:
    """The cash flows, which are 0 after each scenario's lifetime, and the discount rates."""
    terms = []
    for scenario in scenarios:
        costs, battery = scenario.costs, scenario.battery
        assert costs is not None
        capex = costs.capex_per_mw * battery.power_mw + costs.capex_per_mwh * battery.energy_mwh
        opex = costs.opex_per_mw_year * battery.power_mw
        terms.append((capex, opex, costs.lifetime_years, costs.discount_rate))
    capexes, opexes, lifetimes, rates = np.array(terms).T
    in_service = np.arange(lifetimes.max())[:, None] < lifetimes
    return np.vstack([0 - capexes, np.where(in_service, revenues - opexes, 0)]), rates


def _investment(scenarios: Sequence[Scenario], revenues: Values) -> dict[str, pl.Series]:
    flows, rates = cash_flows(scenarios, revenues)
    measures = {
        "capex": 0 - flows[0],
        "npv": npv(flows, rates),
        "irr": irr(flows),
        "payback_years": np.array(list(map(payback_years, flows.T.tolist())), float),
    }
    return {name: pl.Series(values, nan_to_null=True) for name, values in measures.items()}


def _ageing(scenario: Scenario, life: Life) -> dict[str, pl.Series]:
    assert scenario.ageing is not None
    calendar_loss, cycle_loss = losses(scenario.ageing, life.run_stress)
    columns = {
        "calendar_loss": pl.Series([calendar_loss]),
        "cycle_loss": pl.Series([cycle_loss]),
        "rainflow_full_cycles": pl.Series([life.run_stress.full_cycles]),
    }
    if life.years:
        failing = next((year["year"] for year in life.years if not year["compliant"]), None)
        columns["final_capacity_share"] = pl.Series([life.capacity_share])
        columns["first_noncompliant_year"] = pl.Series([failing], dtype=pl.Int64)
        if failing and failing > 1 and scenario.costs:
            warn(
                "The battery stops complying within its lifetime (see first_noncompliant_year), "
                "but NPV, IRR and payback count its revenue in every year."
            )
    return columns


def years_table(fleet: Fleet, totals: Totals, life: Life | None) -> pl.DataFrame | None:
    """For a fleet of one: a row a year, and with costs a year 0 for the investment."""
    scenario = fleet.scenarios[0]
    aged = pl.DataFrame(life.years) if life and life.years else None
    if scenario.costs is None:
        return aged
    revenues = _yearly_revenues(fleet, totals, life)
    flows = cash_flows([scenario], revenues)[0].ravel()
    years = np.arange(len(flows))
    cash = pl.DataFrame(
        {
            "year": years,
            "cash_flow": flows,
            "discounted_cash_flow": flows / (1 + scenario.costs.discount_rate) ** years,
            "cumulative_cash_flow": flows.cumsum(),
        }
    )
    if aged is None:
        aged = pl.DataFrame({"year": years[1:], "net_revenue": revenues.item()})
    table = cash.join(aged, on="year", how="left", maintain_order="left")
    return table.select(*aged.columns, *cash.columns[1:])
