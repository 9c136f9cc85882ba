"""What a result was made from, and which of that has changed when its scenario is run again."""

import hashlib
from collections.abc import Iterable

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from hertzbank.datasets.errors import warn
from hertzbank.datasets.prices.spans import PriceSeries
from hertzbank.datasets.series.schedules import VALUES
from hertzbank.datasets.time.utc import iso
from hertzbank.scenario.scenario import FORMAT, Scenario
from hertzbank.scenario.sections import Provenance
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.tariff import Tariff
from hertzbank.simulation.traders import Trader
from hertzbank.version import __version__

_PERIOD = "period"
TRADER = "trader"  # The name of a function of the user's, among the fingerprints.
_DIFFER = "The data differ from those that this scenario was saved with"


def provenance_of(
    inputs: Inputs | None = None,
    schedule: pl.DataFrame | None = None,
    tariff: Tariff | None = None,
    trader: Trader | None = None,
) -> Provenance:
    """Each input counts as it was understood, whatever its path, layout or line endings."""
    prints = {TRADER: trader.name} if trader and trader.function else {}
    if inputs:
        prints[_PERIOD] = f"{iso(inputs.start_s)} to {iso(inputs.end_s)}"
        keys = ("data.frequency", "data.frr_activation")
        prints |= {key: each[:32] for key, each in zip(keys, inputs.fingerprints, strict=False)}
        for product, series in tariff.series.items() if tariff else ():
            prints[f"prices.{product}"] = _of_prices(series, inputs.start_s, inputs.end_s)
    return Provenance(
        format=FORMAT,
        version=__version__,
        data_fingerprint=inputs.fingerprint if inputs else "",
        fingerprints=prints | schedule_fingerprint(schedule),
    )


def schedule_fingerprint(schedule: pl.DataFrame | None) -> dict[str, str]:
    """Every row counts, for the strategy looks past the end of a run."""
    if schedule is None:
        return {}
    given = [name in schedule.columns for name in VALUES]
    # `VALUES` has grown. A schedule with none of the later columns keeps its saved print.
    given = given[: next(count for count in (5, 7, 10, len(given)) if not any(given[count:]))]
    columns = [schedule[name] for name in VALUES if name in schedule.columns]
    return {"reserves.schedule": _digest([given, schedule["time"].dt.epoch("s"), *columns])}


def _of_prices(series: PriceSeries, start_s: int, end_s: int) -> str:
    """A file may grow. Before the period only the last price counts, since it may fill a gap."""
    starts_s = series.spans["start_s"]
    first = max(0, int(np.searchsorted(starts_s, start_s, side="right")) - 1)
    spans = series.spans[first : np.searchsorted(starts_s, end_s)]
    edges_s = [spans[edge].clip(start_s, end_s) for edge in ("start_s", "end_s")]
    return _digest([*edges_s, spans["price"].round(9)])  # A change of unit leaves rounding errors.


def _digest(columns: Iterable[ArrayLike]) -> str:
    numbers = np.concatenate([np.asarray(column, float) for column in columns]) + 0.0  # No -0.
    return hashlib.sha256(numbers.astype("<f8").data).hexdigest()[:32]


def warn_of_changes(
    scenario: Scenario,
    inputs: Inputs | None = None,
    schedule: pl.DataFrame | None = None,
    tariff: Tariff | None = None,
    trader: Trader | None = None,
) -> None:
    """Compare the inputs that have a fingerprint both in a saved scenario and now."""
    if (saved := scenario.provenance) is None or not (saved.data_fingerprint or saved.fingerprints):
        return
    if TRADER in saved.fingerprints and not (trader and trader.function):
        warn(
            f"This scenario was saved from a run with the trader {saved.fingerprints[TRADER]}, "
            "which is not saved. It now runs without. "
            "`backtest` and `sweep` take it again as `trader`."
        )
    now = provenance_of(inputs, schedule, tariff).fingerprints
    changed = [key for key, each in now.items() if saved.fingerprints.get(key, each) != each]
    if _PERIOD in changed:  # Then so has everything that is cut to it.
        warn(f"{_DIFFER}: its period was {saved.fingerprints[_PERIOD]}.")
    elif changed:
        warn(f"{_DIFFER}: {', '.join(changed)} {'have' if changed[1:] else 'has'} changed.")
    elif inputs and saved.data_fingerprint not in ("", inputs.fingerprint):
        warn(f"{_DIFFER}.")
