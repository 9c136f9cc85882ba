"""What a result's money must not be quoted without: who knew what in advance."""

from collections.abc import Iterable

import polars as pl

from hertzbank.results.verdict import items_in
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import PLANNING_LABELS
from hertzbank.simulation.market import Market
from hertzbank.simulation.tariff import Tariff

FORESIGHT, HINDSIGHT, SYNTHETIC = PLANNING_LABELS
KNOWS_PRICES, OWN_TRADER = "knows each day's prices", "own trader"
_MEANINGS = {
    FORESIGHT: "UPPER BOUND: the schedule was planned knowing its prices (perfect foresight).",
    HINDSIGHT: "HINDSIGHT: the schedule was fitted to frequency or activation that could not "
    "have been known in advance.",
    SYNTHETIC: "SYNTHETIC: the plan that made the schedule was tested on made-up data.",
    KNOWS_PRICES: "The trader KNOWS EACH DAY'S PRICES: its trades settle at its own forecast. "
    "Real trades settle at prices that no forecast knows.",
    OWN_TRADER: "The wanted trades come from your OWN TRADER, which is not saved: the saved "
    "scenario runs without it.",
}


def joined(labels: Iterable[str | None]) -> str | None:
    """The field `labels` of a summary, from single labels and from other such fields."""
    given = {label for field in labels for label in items_in(field)}
    return ", ".join(label for label in _MEANINGS if label in given) or None


def planning_labels(scenario: Scenario) -> tuple[str, ...]:
    """Those that a plan gave the scenario that it saved."""
    return scenario.provenance.labels if scenario.provenance else ()


def labels_of(
    scenario: Scenario, market: Market | None = None, tariff: Tariff | None = None
) -> str | None:
    labels = list(planning_labels(scenario))
    if market and market.trader:
        if tariff and tariff.is_foreseen:
            labels.append(KNOWS_PRICES)
        if market.trader.function is not None:
            labels.append(OWN_TRADER)
    return joined(labels)


def explained_labels(labels: str | None) -> list[str]:
    return [text for label, text in _MEANINGS.items() if label in items_in(labels)]


def explained_in_rows(results: pl.LazyFrame) -> list[str]:
    """Those of any row of a sweep. An earlier release's has no such column."""
    rows = results.select(pl.col("^labels$").unique()).collect().rows()
    return explained_labels(joined(text for (text,) in rows))
