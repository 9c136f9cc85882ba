"""Traces. A run keeps none, so that its memory stays flat; the seconds wanted are run again."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from hertzbank.clock import month_edges_s, to_column
from hertzbank.datasets.errors import InputError
from hertzbank.inputs import Inputs, Piece
from hertzbank.kernels.state import TRACE
from hertzbank.market import Market
from hertzbank.scenario import Scenario, without_economics
from hertzbank.simulation import Recorder

_HOUR_S, _DAY_S = 3600, 86_400
_UNITS_S = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600}


def parse_step_s(every: str) -> int:
    """A trace's step, such as `1s`, `10s`, `5min` or `1h`."""
    match = re.fullmatch(r"\s*(\d{1,6})\s*(s|min|m|h|)\s*", every.lower())
    step_s = int(match[1]) * _UNITS_S[match[2]] if match else 0
    if step_s == 0 or _DAY_S % step_s:
        cause = f"{every!r} is no step that divides a day"
        raise InputError("trace", cause, "Use one such as 1s, 10s, 1min or 1h.")
    return step_s


def replay(
    scenario: Scenario, inputs: Inputs, market: Market, windows_s: Sequence[tuple[int, int]]
) -> Iterator[pl.DataFrame]:
    """Every second inside the (start, end) windows, in order; a frame is a UTC day at most."""
    edges_s = set(month_edges_s(inputs.start_s, inputs.end_s))
    for start_s, end_s in windows_s:
        edges_s |= {start_s // _HOUR_S * _HOUR_S, -(-end_s // _HOUR_S) * _HOUR_S}
        edges_s |= set(range(start_s // _DAY_S * _DAY_S + _DAY_S, end_s, _DAY_S))
    last_s = max((end_s for _, end_s in windows_s), default=inputs.start_s)
    recorder = Recorder(without_economics(scenario), inputs, market)
    for piece in inputs.pieces(sorted(e for e in edges_s if inputs.start_s <= e <= inputs.end_s)):
        if piece.start_s >= last_s:
            return
        touched = [(a, b) for a, b in windows_s if a < piece.end_s and b > piece.start_s]
        if not touched:
            recorder.record(piece)
            continue
        wanted = np.zeros(len(piece.deviation), bool)
        for start_s, end_s in touched:
            wanted[max(0, start_s - piece.start_s) : end_s - piece.start_s] = True
        yield _traced(recorder, piece).filter(wanted)


def _traced(recorder: Recorder, piece: Piece) -> pl.DataFrame:
    trace = np.empty(len(piece.deviation), TRACE)
    recorder.record(piece, trace=trace)
    return pl.DataFrame(
        {
            "time": to_column(np.arange(piece.start_s, piece.end_s)),
            "deviation_mhz": piece.deviation / 10,
            **{name: trace[name] for name in TRACE.names or ()},
        }
    )


def coarsen(trace: pl.DataFrame, step_s: int) -> pl.DataFrame:
    """Means over each step; SOC as it stands at its end; a state if it held at any second."""
    if step_s == 1:
        return trace
    means = [name for name in trace.columns if name.endswith(("_mw", "_mhz"))]
    steps = trace.group_by(pl.col("time").dt.truncate(f"{step_s}s"), maintain_order=True)
    return steps.agg(
        pl.col(means).mean(), pl.col("soc_mwh").last(), pl.col(pl.Boolean).any()
    ).select(trace.columns)
