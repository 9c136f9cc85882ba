"""One scenario over its data."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.bounds import ler_warnings
from hertzbank.clock import to_column
from hertzbank.datasets.errors import InputError, suggest, warn
from hertzbank.inputs import Inputs, open_inputs
from hertzbank.kernels.state import KIND, MARKET
from hertzbank.market import check_power, open_market
from hertzbank.results import Result
from hertzbank.scenario import Scenario
from hertzbank.simulation import Recorder
from hertzbank.summary import fold, summary_columns, total_columns

Progress = Callable[[float, float], None]

_ENGINES = ("blocks", "stepwise")
_EVENT_KINDS = (*KIND._fields, "gap")


def backtest(
    scenario: Scenario,
    frequency: Any = None,
    *,
    activation: Any = None,
    engine: Literal["blocks", "stepwise"] = "blocks",
    progress: Progress | None = None,
) -> Result:
    """Run a scenario.

    `frequency` and `activation` replace the scenario's data: each is a polars, pandas or Arrow
    table with a time column, or a path. Both engines give the same result; `stepwise` is slower.
    `progress` is called with the seconds done and the seconds in all.
    """
    if engine not in _ENGINES:
        raise InputError("engine", f"{engine!r} is unknown", suggest(engine, _ENGINES))
    inputs = open_inputs(scenario, frequency, activation)
    market = open_market(scenario, inputs.start_s)
    check_power(scenario, market)
    for message in ler_warnings(scenario, market):
        warn(message)
    if saved := scenario.provenance and scenario.provenance.data_fingerprint:
        _warn_of_other_data(saved, inputs)
    recorder = Recorder(scenario, inputs, market)
    for piece in inputs.pieces():
        recorder.record(piece, stepwise=engine == "stepwise")
        if progress:
            progress(piece.end_s - inputs.start_s, inputs.end_s - inputs.start_s)
    return result_of(recorder)


def _warn_of_other_data(saved_fingerprint: str, inputs: Inputs) -> None:
    if saved_fingerprint != inputs.fingerprint:
        warn("The data differ from those that this scenario was saved with.")


def result_of(recorder: Recorder) -> Result:
    """The tables of a finished run."""
    columns = summary_columns(recorder.scenarios, recorder.inputs, fold(recorder.totals)[:, None])
    return Result(
        scenario=recorder.scenarios[0],
        summary={name: values.tolist()[0] for name, values in columns.items()},
        periods=_periods(recorder),
        events=_events(recorder.events, recorder.inputs.gaps_s),
        _inputs=recorder.inputs,
        _market=recorder.market,
    )


def _periods(recorder: Recorder) -> pl.DataFrame:
    inputs, count = recorder.inputs, recorder.totals.shape[1]
    edges_s = (recorder.first_mtu + np.arange(count + 1)) * recorder.market.mtu_s
    inside_s = edges_s.clip(inputs.start_s, inputs.end_s)
    sold = recorder.market.by_mtu(recorder.first_mtu, count)
    return pl.DataFrame(
        {
            "time": to_column(edges_s[:-1]),
            "seconds": np.diff(inside_s).astype(np.int32),
            "missing_seconds": inputs.missing_seconds(inside_s).astype(np.int32),
            **{name: sold[name] for name in MARKET.names or ()},
            **total_columns(recorder.totals),
        }
    )


def _events(events: NDArray[Any], gaps_s: NDArray[np.int64]) -> pl.DataFrame:
    gaps = np.zeros(len(gaps_s), events.dtype)
    gaps["start_s"], gaps["end_s"], gaps["kind"] = gaps_s[:, 0], gaps_s[:, 1], len(KIND)
    events = np.concatenate([events, gaps])
    events = events[np.lexsort((events["kind"], events["start_s"]))]
    shortfall = pl.Series(events["kind"] == KIND.shortfall)
    return pl.select(
        time=to_column(events["start_s"]),
        kind=pl.Series(_EVENT_KINDS).gather(events["kind"]),
        end=pl.when(pl.Series(events["end_s"] > events["start_s"])).then(
            to_column(events["end_s"])
        ),
        energy_mwh=pl.when(shortfall).then(pl.Series(events["energy_mwh"])),
        unexcused_mwh=pl.when(shortfall).then(pl.Series(events["unexcused_mwh"])),
    )
