"""From totals to the fields of a summary and the table of years, for one scenario or many."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.datasets.errors import warn
from hertzbank.datasets.time.utc import iso
from hertzbank.economics.finance import Values, cash_flows_of, irr, npv, payback_years
from hertzbank.economics.lifetime import Life, Totals
from hertzbank.economics.revenue import NORDIC_STREAMS, prices_of, revenue_columns, unpriced
from hertzbank.economics.wear import YEAR_S, losses
from hertzbank.results.labels import labels_of
from hertzbank.results.verdict import duration
from hertzbank.scenario.nordic import PRODUCT_NAMES
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.eligibility import fleet_reasons
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.market import Market
from hertzbank.simulation.safe_energy import safe_energies_mwh
from hertzbank.simulation.sharing import by_market
from hertzbank.simulation.totals import (
    COUNTS,
    availability,
    complies,
    safety_columns,
    total_columns,
)


def data_fields(inputs: Inputs) -> dict[str, Any]:
    """The fields of a summary that describe its data."""
    seconds = inputs.end_s - inputs.start_s
    missing_s = int(inputs.missing_seconds([inputs.start_s, inputs.end_s])[0])
    return {
        "start": iso(inputs.start_s),
        "end": iso(inputs.end_s),
        "seconds": seconds,
        "missing_seconds": missing_s,
        "missing_share": missing_s / seconds,
        "synthetic": inputs.synthetic,
    }


def standing_columns(
    scenarios: Sequence[Scenario], market: Market, end_s: int | None
) -> dict[str, pl.Series]:
    """What can be said of each battery of a fleet without running it."""
    rules, reasons = scenarios[0].rules, fleet_reasons(scenarios, market, end_s)
    markets = by_market(scenarios, market)
    safe_mwh = np.concatenate([safe_energies_mwh(each, rules, its) for each, its in markets])
    return {
        "eligible": pl.Series(np.array([reason is None for reason in reasons])),
        "ineligible_reason": pl.Series(reasons, dtype=pl.String),
        "safe_energy_mwh": pl.Series(safe_mwh, nan_to_null=True),
    }


def standing(scenario: Scenario, market: Market, end_s: int | None = None) -> dict[str, Any]:
    return {name: each[0] for name, each in standing_columns([scenario], market, end_s).items()}


def untested(sold: NDArray[Any], fcr_activated: int, totals: Mapping[str, Any]) -> list[str | None]:
    """For each lane of `totals`: the reserves that it held, and that were never activated."""
    bits = [(0, ("fcr", "FCR")), *enumerate(PRODUCT_NAMES.items())]
    fcr = ", ".join(
        name
        for bit, (key, name) in bits
        if not fcr_activated >> bit & 1 and sold[f"{key}_mw"].any()
    )
    idle = []
    for way in ("up", "down"):
        held = sold[f"frr_{way}_mw"].any() | (np.atleast_1d(totals[f"voluntary_{way}_mwh"]) > 0)
        idle.append((held & (totals[f"frr_{way}_mwh"] == 0)).tolist())
    return [_named(fcr, up, down) for up, down in zip(*idle, strict=True)]


@cache
def _named(fcr: str, frr_up: bool, frr_down: bool) -> str | None:
    return ", ".join(filter(None, (fcr, "FRR up" * frr_up, "FRR down" * frr_down))) or None


def summary_columns(fleet: Fleet, totals: Totals) -> dict[str, NDArray[Any] | pl.Series]:
    """Each field of the summary, with a value for each scenario of a fleet."""
    scenarios, inputs, columns = fleet.scenarios, fleet.inputs, total_columns(totals)
    zeros = np.zeros(len(scenarios))
    columns.update({name: columns.get(name, zeros).astype(np.int64) for name in COUNTS})
    energy_mwh = np.array([scenario.battery.energy_mwh for scenario in scenarios])
    idle = untested(fleet.market.until(inputs.end_s), fleet.fcr_activated, columns)
    labels = labels_of(scenarios[0], fleet.market, fleet.tariff)
    out_mwh = np.where(columns["discharged_mwh"] > 0, columns["discharged_mwh"], np.nan)
    efficiency = out_mwh / (out_mwh + columns["losses_mwh"])
    return {
        "compliant": complies(columns),
        **standing_columns(scenarios, fleet.market, inputs.end_s),
        "untested": pl.Series(idle, dtype=pl.String),
        "labels": pl.Series([labels] * len(scenarios), dtype=pl.String),
        **{name: np.full(len(scenarios), value) for name, value in data_fields(inputs).items()},
        **columns,
        **safety_columns(columns),
        **availability(columns),
        "equivalent_full_cycles": columns["discharged_mwh"] / energy_mwh,
        "round_trip_efficiency": pl.Series(efficiency, nan_to_null=True),
    }


def account_columns(fleet: Fleet, totals: Totals, lives: Sequence[Life]) -> dict[str, pl.Series]:
    """Each field that the scenarios' sections ask for, with a value for each of the fleet."""
    columns = {}
    if (prices := prices_of(fleet)) is not None:
        columns["currency"] = pl.Series([prices.currency] * len(fleet.scenarios))
        columns |= {name: pl.Series(each) for name, each in revenue_columns(fleet, totals).items()}
        unsold = [name for name in NORDIC_STREAMS if name not in columns]
        columns |= dict.fromkeys(unsold, pl.Series(np.zeros(len(fleet.scenarios))))
        columns["unpriced"] = _unpriced(fleet, totals, lives)
    if fleet.scenarios[0].costs is not None:
        columns |= _investment(fleet.scenarios, _yearly_revenues(fleet, totals, lives))
    if lives:
        columns |= _ageing(fleet.scenarios, lives)
    if "npv" in columns or any(life.years for life in lives):
        warn_if_scaled_up(fleet.inputs.end_s - fleet.inputs.start_s)
    return columns


def warn_if_scaled_up(seconds: int) -> None:
    if seconds < YEAR_S:
        warn(
            f"The run covers {duration(seconds)}. Its yearly figures are scaled up by "
            f"{YEAR_S / seconds:,.2f}, as if the rest of the year were the same."
        )


def _unpriced(fleet: Fleet, totals: Totals, lives: Sequence[Life]) -> pl.Series:
    # An old battery may fall short where the new one did not.
    in_any_year = totals + _yearly_totals(lives)[:, 1:].sum(axis=1) if lives else totals
    lacking = unpriced(fleet, in_any_year)
    for products in dict.fromkeys(filter(None, lacking)):
        warn(
            f"[prices] gives no price for {products}, so that is left out of the revenue. "
            "Add a price, or 0 if it is worth nothing."
        )
    return pl.Series(lacking, dtype=pl.String)


def _yearly_totals(lives: Sequence[Life]) -> Totals:
    """By TOTAL, year and life. They are 0 after a life's end."""
    totals = np.zeros((len(lives[0].totals), max(len(life.years) for life in lives), len(lives)))
    for column, life in enumerate(lives):
        totals[:, : len(life.years), column] = life.totals
    return totals


def _runs_a_year(fleet: Fleet) -> float:
    return YEAR_S / (fleet.inputs.end_s - fleet.inputs.start_s)


def _yearly_revenues(fleet: Fleet, totals: Totals, lives: Sequence[Life]) -> Values:
    """A row a year, or one for all years; a column a scenario."""
    yearly = _yearly_totals(lives) if lives else totals[:, None]
    return revenue_columns(fleet, yearly)["net_revenue"] * _runs_a_year(fleet)


def _investment(scenarios: Sequence[Scenario], revenues: Values) -> dict[str, pl.Series]:
    flows, rates = cash_flows_of(scenarios, revenues)
    measures = {
        "capex": 0 - flows[0],
        "npv": npv(flows, rates),
        "irr": irr(flows),
        "payback_years": np.array(list(map(payback_years, flows.T.tolist())), float),
    }
    return {name: pl.Series(values, nan_to_null=True) for name, values in measures.items()}


def _first_year_without(marks: Iterable[bool]) -> int | None:
    return next((year for year, mark in enumerate(marks, 1) if not mark), None)


def _ageing(scenarios: Sequence[Scenario], lives: Sequence[Life]) -> dict[str, pl.Series]:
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
    compliant = complies(total_columns(_yearly_totals(lives))).T.tolist()
    failing = list(map(_first_year_without, compliant))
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
    }


def _aged_years(fleet: Fleet, life: Life) -> pl.DataFrame:
    years, totals = pl.DataFrame(life.years, orient="row"), total_columns(life.totals)
    flows = {"shortfall_mwh": totals["shortfall_mwh"], **revenue_columns(fleet, life.totals)}
    return pl.DataFrame(
        {
            "year": np.arange(1, len(years) + 1),
            "capacity_share": years["capacity_share"],
            "energy_mwh": years["capacity_share"] * fleet.scenarios[0].battery.energy_mwh,
            "calendar_loss": years["calendar_loss"],
            "cycle_loss": years["cycle_loss"],
            "compliant": complies(totals),
            "eligible": years["eligible"],
            **availability(totals),
            **{name: flow * _runs_a_year(fleet) for name, flow in flows.items()},
        }
    )


def years_table(fleet: Fleet, totals: Totals, lives: Sequence[Life]) -> pl.DataFrame | None:
    """For a fleet of one: a row a year, and with costs a year 0 for the investment."""
    scenario = fleet.scenarios[0]
    aged = _aged_years(fleet, lives[0]) if lives and lives[0].years else None
    if scenario.costs is None:
        return aged
    revenues = _yearly_revenues(fleet, totals, lives)
    flows = cash_flows_of([scenario], revenues)[0].ravel()
    years = np.arange(len(flows))
    cash = pl.DataFrame({"year": years, "cash_flow": flows}).with_columns(
        discounted_cash_flow=flows / (1 + scenario.costs.discount_rate) ** years,
        cumulative_cash_flow=flows.cumsum(),
    )
    if aged is None:
        aged = pl.DataFrame({"year": years[1:], "net_revenue": revenues.item()})
    table = cash.join(aged, on="year", how="left", maintain_order="left")
    return table.select(*aged.columns, *cash.columns[1:])


def span_s(summary: Mapping[str, Any]) -> tuple[int, int]:
    start, end = (datetime.fromisoformat(summary[key]) for key in ("start", "end"))
    return int(start.timestamp()), int(end.timestamp())
