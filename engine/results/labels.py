"""What a result's money must not be quoted without: who knew what in advance."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.market import Market, Tariff

KNOWS_PRICES, OWN_TRADER = "knows each day's prices", "own trader"
_MEANINGS = {
    "perfect foresight": "PERFECT FORESIGHT: the schedule was planned knowing its prices, so its "
    "money is an upper bound.",
    "hindsight": "HINDSIGHT: the schedule was fitted to frequency or activation that could not "
    "have been known in advance.",
    "synthetic": "SYNTHETIC: the schedule was planned and first tested on made-up data.",
    KNOWS_PRICES: "The trader KNOWS EACH DAY'S PRICES: its trades settle at its own forecast. "
    "Real trades settle at prices that no forecast knows.",
    OWN_TRADER: "The wanted trades come from your OWN TRADER, which is not saved: the saved "
    "scenario runs without it.",
}


def planning_labels(scenario: Scenario) -> tuple[str, ...]:
    """Those that a plan gave the scenario that it saved."""
    return scenario.provenance.labels if scenario.provenance else ()


def labels_of(
    scenario: Scenario, market: Market | None = None, tariff: Tariff | None = None
) -> str | None:
    """The field `labels` of a summary."""
    labels = list(planning_labels(scenario))
    if market and market.trader:
        labels += [KNOWS_PRICES] * bool(tariff and tariff.is_foreseen)
        labels += [OWN_TRADER] * (market.trader.function is not None)
    return ", ".join(labels) or None


def explained_labels(summary: Mapping[str, Any]) -> list[str]:
    return [text for label, text in _MEANINGS.items() if label in (summary.get("labels") or "")]


def explained_in_rows(results: pl.LazyFrame) -> list[str]:
    """Those of any row of a sweep."""
    texts = results.select(pl.col("^labels$").drop_nulls().unique()).collect().rows()
    return explained_labels({"labels": ", ".join(text for (text,) in texts)})
