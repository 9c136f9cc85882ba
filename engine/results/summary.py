"""From totals to the fields that every summary has, for one scenario or many."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.datasets.time.utc import iso
from hertzbank.families.registry import FAMILIES, FAMILY_FIELD
from hertzbank.results.labels import labels_of
from hertzbank.scenario.families import PRODUCT_NAMES
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.eligibility import fleet_reasons
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.market import Market
from hertzbank.simulation.sharing import by_market
from hertzbank.simulation.totals import Totals, availability, complies, safety_columns

# A summary has the counts of every family, so that the rows of a sweep fit together.
_COUNTS = list(dict.fromkeys(name for each in FAMILIES.values() for name in each.totals.counts))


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
    reasons = fleet_reasons(scenarios, market, end_s)
    safe_mwh = []
    for alike, own_market in by_market(scenarios, market):
        batteries = [scenario.battery for scenario in alike]
        safe_mwh += market.family.safe_energies_mwh(batteries, alike[0].rules, own_market)
    return {
        "eligible": pl.Series(np.array([reason is None for reason in reasons])),
        "ineligible_reason": pl.Series(reasons, dtype=pl.String),
        "safe_energy_mwh": pl.Series(np.array(safe_mwh), nan_to_null=True),
    }


def standing(scenario: Scenario, market: Market, end_s: int | None = None) -> dict[str, Any]:
    return {name: each[0] for name, each in standing_columns([scenario], market, end_s).items()}


def untested(
    market: Market, end_s: int | None, fcr_activated: int, totals: Mapping[str, Any]
) -> list[str | None]:
    """For each lane of `totals`: the reserves that it held, and that were never activated."""
    sold = market.rows_before(end_s)
    fcr = ", ".join(
        name
        for bit, (key, name) in enumerate(market.family.fcr_products.items())
        if not fcr_activated >> bit & 1 and sold[f"{key}_mw"].any()
    )
    idle = []
    for way in ("up", "down"):
        held = sold[f"frr_{way}_mw"].any() | (np.atleast_1d(totals[f"voluntary_{way}_mwh"]) > 0)
        idle.append((held & (totals[f"frr_{way}_mwh"] == 0)).tolist())
    return [_named(fcr, up, down) for up, down in zip(*idle, strict=True)]


@cache
def _named(fcr: str, frr_up: bool, frr_down: bool) -> str | None:
    up = PRODUCT_NAMES["frr_up"] if frr_up else ""
    down = PRODUCT_NAMES["frr_down"] if frr_down else ""
    return ", ".join(filter(None, (fcr, up, down))) or None


def summary_columns(fleet: Fleet, totals: Totals) -> dict[str, NDArray[Any] | pl.Series]:
    """Each field of the summary, with a value for each scenario of a fleet."""
    scenarios = fleet.scenarios
    inputs = fleet.inputs
    columns = fleet.family.totals.columns(totals)
    zeros = np.zeros(len(scenarios))
    columns.update({name: columns.get(name, zeros).astype(np.int64) for name in _COUNTS})
    energy_mwh = np.array([scenario.battery.energy_mwh for scenario in scenarios])
    idle = untested(fleet.market, inputs.end_s, fleet.fcr_activated, columns)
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
        FAMILY_FIELD: pl.Series([fleet.family.name] * len(scenarios)),
    }


def span_s(summary: Mapping[str, Any]) -> tuple[int, int]:
    start, end = (datetime.fromisoformat(summary[key]) for key in ("start", "end"))
    return int(start.timestamp()), int(end.timestamp())
