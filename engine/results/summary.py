"""From totals to the fields of a summary and the table of years, for one scenario or many."""

from collections.abc import Mapping, Sequence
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
from hertzbank.economics.revenue import prices_of, revenue_columns, unpriced
from hertzbank.economics.wear import YEAR_S, losses
from hertzbank.results.labels import labels_of
from hertzbank.results.verdict import duration
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.eligibility import ineligible_reasons
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.market import Market
from hertzbank.simulation.safe_energy import safe_energies_mwh
from hertzbank.simulation.totals import COUNTS, complies, safety_columns, total_columns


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
    batteries, rules = [scenario.battery for scenario in scenarios], scenarios[0].rules
    reasons = ineligible_reasons(batteries, rules, market.until(end_s))
    safe_mwh = np.array(safe_energies_mwh(batteries, rules, market))
    return {
        "eligible": pl.Series(np.array([reason is None for reason in reasons])),
        "ineligible_reason": pl.Series(reasons, dtype=pl.String),
        "safe_energy_mwh": pl.Series(safe_mwh, nan_to_null=True),
    }


def standing(scenario: Scenario, market: Market, end_s: int | None = None) -> dict[str, Any]:
    return {name: each[0] for name, each in standing_columns([scenario], market, end_s).items()}


def untested(
    sold: NDArray[Any], fcr_activated: bool, totals: Mapping[str, Any]
) -> list[str | None]:
    """For each lane of `totals`: the reserves that it held, and that were never activated."""
    fcr = "FCR" if sold["fcr_mw"].any() and not fcr_activated else ""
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
    columns.update({name: columns[name].astype(np.int64) for name in COUNTS})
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
        "equivalent_full_cycles": columns["discharged_mwh"] / energy_mwh,
        "round_trip_efficiency": pl.Series(efficiency, nan_to_null=True),
    }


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


def _investment(scenarios: Sequence[Scenario], revenues: Values) -> dict[str, pl.Series]:
    flows, rates = cash_flows_of(scenarios, revenues)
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
        barred = next((year["year"] for year in life.years if not year["eligible"]), None)
        columns["first_ineligible_year"] = pl.Series([barred], dtype=pl.Int64)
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
