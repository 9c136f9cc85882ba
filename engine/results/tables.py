"""From a finished run to its result: the summary, the periods and the events."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.datasets.time.utc import to_column
from hertzbank.economics.lifetime import project
from hertzbank.economics.revenue import revenue_columns
from hertzbank.kernels.state import KIND
from hertzbank.results.accounts import account_columns, years_table
from hertzbank.results.run import Result
from hertzbank.results.summary import summary_columns
from hertzbank.simulation.fleet import Fleet, Recorder
from hertzbank.simulation.inputs import Piece
from hertzbank.simulation.market import Market
from hertzbank.simulation.replay import SOC_RANGE, Replay
from hertzbank.simulation.totals import WANTED, safety_columns


def result_of(
    recorder: Recorder,
    pieces: Callable[[], Iterator[Piece]] | None = None,
    deviations: Sequence[pl.DataFrame] = (),
) -> Result:
    """The tables of a finished run. `pieces` gives the data again, for each projected year."""

    def run_again(fleet: Fleet) -> NDArray[np.float64]:
        months = [fleet.advance(piece) for piece in (pieces or recorder.inputs.pieces)()]
        return fleet.family.totals.fold(np.stack(months, axis=-1))

    scenario = recorder.scenarios[0]
    totals = recorder.family.totals.fold(recorder.totals)[:, None]
    (lives,) = project([recorder], [totals], lambda fleets: list(map(run_again, fleets)))
    columns = {**summary_columns(recorder, totals), **account_columns(recorder, totals, lives)}
    summary = {name: values.item() for name, values in columns.items()}
    market = recorder.as_traded
    years = years_table(recorder, totals, lives)
    replay = Replay(
        scenario,
        recorder.inputs,
        market,
        recorder.checkpoints,
        deviations,
        recorder.tariff,
        recorder.market.trader,
    )
    tables = summary, _periods(recorder, market), _events(recorder), years
    return Result(scenario, *tables, _replay=replay, _try_robust=replay.passes_on_robust)


def _periods(recorder: Recorder, market: Market) -> pl.DataFrame:
    inputs, count = recorder.inputs, recorder.totals.shape[1]
    edges_s = (recorder.first_mtu + np.arange(count + 1)) * market.mtu_s
    inside_s = edges_s.clip(inputs.start_s, inputs.end_s)
    sold = market.columns(recorder.first_mtu, count)
    totals = recorder.family.totals.columns(recorder.totals)
    wanted = {name: totals.pop(name) for name in WANTED}
    if recorder.market.has_wishes:
        totals |= wanted | safety_columns(totals | wanted)
    soc_range = {name: totals.pop(name) for name in SOC_RANGE}
    return pl.DataFrame(
        {
            "time": to_column(edges_s[:-1]),
            "seconds": np.diff(inside_s).astype(np.int32),
            "missing_seconds": inputs.missing_seconds(inside_s).astype(np.int32),
            **sold,
            **totals,
            **revenue_columns(recorder, recorder.totals),
            **(soc_range if recorder.soc_range else {}),
        }
    )


def _events(recorder: Recorder) -> pl.DataFrame:
    """The kernels' events and the gaps of the data, in the order of time."""
    kinds = pl.Series("kind", [*recorder.family.event_kinds, "gap"])
    gaps = np.zeros(len(recorder.inputs.gaps_s), recorder.events.dtype)
    gaps["start_s"], gaps["end_s"] = recorder.inputs.gaps_s.T
    gaps["kind"] = len(kinds) - 1
    events = np.concatenate([recorder.events, gaps])
    events = events[np.lexsort((events["kind"], events["start_s"]))]
    instants = np.flatnonzero(events["end_s"] <= events["start_s"])
    columns = [
        to_column(events["start_s"]),
        kinds.gather(pl.Series(events["kind"])),
        to_column(events["end_s"], "end").scatter(instants, None),
    ]
    for name in ("energy_mwh", "unexcused_mwh"):
        sizes_mwh = np.where(events["kind"] == KIND.shortfall, events[name], np.nan)
        columns.append(pl.Series(name, sizes_mwh, nan_to_null=True))
    return pl.DataFrame(columns)
