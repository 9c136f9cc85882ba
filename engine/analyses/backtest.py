"""One scenario over its data."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.analyses.static_bound import ler_warnings
from hertzbank.datasets.errors import InputError, suggest, warn
from hertzbank.datasets.time.utc import to_column
from hertzbank.economics.accounts import account_columns, years_table
from hertzbank.economics.lifetime import project, years_of
from hertzbank.economics.revenue import revenue_columns
from hertzbank.kernels.state import KIND, MARKET
from hertzbank.results.run import Result
from hertzbank.results.summary import fold, summary_columns, total_columns
from hertzbank.scenario.scenario import Scenario, without_economics
from hertzbank.simulation.checks import setting_warnings
from hertzbank.simulation.fleet import Fleet, Recorder
from hertzbank.simulation.inputs import Inputs, Piece, open_inputs, with_data
from hertzbank.simulation.market import check_power, open_market
from hertzbank.simulation.month_cache import Tape
from hertzbank.simulation.replay import SOC_RANGE, Replay, deviation_range

Progress = Callable[[float, float], None]

_ENGINES = ("blocks", "stepwise")
_EVENT_KINDS = (*KIND._fields, "gap")


def backtest(
    scenario: Scenario,
    frequency: Any = None,
    *,
    activation: Any = None,
    engine: Literal["blocks", "stepwise"] = "blocks",
    soc_range: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario.

    `frequency` and `activation` replace the scenario's data: each is a polars, pandas or Arrow
    table with a time column, or a path. Both engines give the same result; `stepwise` is slower.
    `soc_range` adds each MTU's lowest and highest SOC to the periods, and doubles the time.
    `progress` is called with the seconds done and the seconds in all.
    """
    if engine not in _ENGINES:
        raise InputError("engine", f"{engine!r} is unknown", suggest(engine, _ENGINES))
    scenario = with_data(scenario, frequency, activation)
    inputs = open_inputs(scenario, frequency, activation)
    market = open_market(scenario, inputs.start_s)
    check_power(scenario, market)
    idle = setting_warnings(scenario, market, inputs.activation is not None)
    for message in idle + ler_warnings(scenario, market):
        warn(message)
    if saved := scenario.provenance and scenario.provenance.data_fingerprint:
        _warn_of_other_data(saved, inputs)
    recorder = Recorder(scenario, inputs, market, soc_range)
    passes = max(1, years_of(scenario))
    read = Tape(inputs, keep=True).pieces if passes > 1 else inputs.pieces_read_ahead
    done_s, total_s = 0, (inputs.end_s - inputs.start_s) * passes

    def pieces() -> Iterator[Piece]:
        nonlocal done_s
        for piece in read():
            yield piece
            done_s += piece.end_s - piece.start_s
            if progress:
                progress(done_s, total_s)

    deviations = []
    for piece in pieces():
        recorder.record(piece, stepwise=engine == "stepwise")
        if soc_range:  # Saving needs this too, and need not read the data again for it.
            deviations.append(deviation_range(piece, market.mtu_s))
    return result_of(recorder, pieces, deviations)


def _warn_of_other_data(saved_fingerprint: str, inputs: Inputs) -> None:
    if saved_fingerprint != inputs.fingerprint:
        warn("The data differ from those that this scenario was saved with.")


def result_of(
    recorder: Recorder,
    pieces: Callable[[], Iterator[Piece]] | None = None,
    deviations: Sequence[pl.DataFrame] = (),
) -> Result:
    """The tables of a finished run. `pieces` gives the data again, for each projected year."""

    def run_again(fleet: Fleet) -> NDArray[np.float64]:
        months = [fleet.advance(piece) for piece in (pieces or recorder.inputs.pieces)()]
        return fold(np.stack(months, axis=-1))

    totals = fold(recorder.totals)[:, None]
    (life,) = project([recorder], [totals], lambda fleets: list(map(run_again, fleets)))
    columns = summary_columns(recorder.scenarios, recorder.inputs, totals)
    summary = {name: values.tolist()[0] for name, values in columns.items()}
    summary |= {name: values[0] for name, values in account_columns(recorder, totals, life).items()}
    return Result(
        scenario=recorder.scenarios[0],
        summary=summary,
        periods=_periods(recorder),
        events=_events(recorder.events, recorder.inputs.gaps_s),
        years=years_table(recorder, totals, life),
        _replay=Replay(
            without_economics(recorder.scenarios[0]),
            recorder.inputs,
            recorder.market,
            recorder.checkpoints,
            deviations,
        ),
    )


def _periods(recorder: Recorder) -> pl.DataFrame:
    inputs, count = recorder.inputs, recorder.totals.shape[1]
    edges_s = (recorder.first_mtu + np.arange(count + 1)) * recorder.market.mtu_s
    inside_s = edges_s.clip(inputs.start_s, inputs.end_s)
    sold = recorder.market.by_mtu(recorder.first_mtu, count)
    totals = total_columns(recorder.totals)
    soc_range = {name: totals.pop(name) for name in SOC_RANGE}
    return pl.DataFrame(
        {
            "time": to_column(edges_s[:-1]),
            "seconds": np.diff(inside_s).astype(np.int32),
            "missing_seconds": inputs.missing_seconds(inside_s).astype(np.int32),
            **{name: sold[name] for name in MARKET.names or ()},
            **totals,
            **revenue_columns(recorder, recorder.totals),
            **(soc_range if recorder.soc_range else {}),
        }
    )


def _events(events: NDArray[Any], gaps_s: NDArray[np.int64]) -> pl.DataFrame:
    gaps = np.zeros(len(gaps_s), events.dtype)
    gaps["start_s"], gaps["end_s"], gaps["kind"] = gaps_s[:, 0], gaps_s[:, 1], len(KIND)
    events = np.concatenate([events, gaps])
    events = events[np.lexsort((events["kind"], events["start_s"]))]
    spans = events["end_s"] > events["start_s"]
    sizes = {
        name: pl.Series(
            np.where(events["kind"] == KIND.shortfall, events[name], np.nan), nan_to_null=True
        )
        for name in ("energy_mwh", "unexcused_mwh")
    }
    return pl.DataFrame(
        {
            "time": to_column(events["start_s"]),
            "kind": pl.Series(
                [_EVENT_KINDS[kind] for kind in events["kind"].tolist()], dtype=pl.String
            ),
            "end": to_column(events["end_s"]).scatter(np.flatnonzero(~spans), None),
            **sizes,
        }
    )
