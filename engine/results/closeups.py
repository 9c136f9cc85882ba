"""The seconds around a run's worst failures and alerts, kept so that a report needs no data."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
import polars as pl

from hertzbank.kernels.state import TRACE
from hertzbank.results.verdict import failures
from hertzbank.simulation.fleet import trace_table
from hertzbank.simulation.replay import Replay

MOST_WINDOWS = 12
LONGEST_S = 4 * 3600
_BEFORE_S = 30 * 60  # Shows the deviation that leads to an alert.
_AFTER_S = 20 * 60

Span = tuple[int, int]


def state_spans(events: pl.DataFrame, state: str, end_s: int) -> list[Span]:
    """When `alert`, `reserve_mode` or `recovery` held. One still open lasts until `end_s`."""
    starts_s, ends_s = (
        events.filter(kind=f"{state}_{edge}")["time"].dt.epoch("s").to_list()
        for edge in ("start", "end")
    )
    return list(zip_longest(starts_s, ends_s, fillvalue=end_s))


def event_spans(events: pl.DataFrame) -> list[Span]:
    """When each event began and ended. One with no end lasts no time."""
    end = pl.col("end").fill_null(pl.col("time"))
    return events.select(pl.col("time").dt.epoch("s"), end.dt.epoch("s")).rows()


def _candidates(
    events: pl.DataFrame, end_s: int, recovery_s: int, unavailable_kinds: Sequence[str]
) -> list[Span]:
    """The spans that deserve a close-up: the worst shortfall and the first failure, then the rest.

    Shortfalls, overdue recoveries, and alerts or unavailable spells take turns, so that many of one
    kind never crowd out the others.
    """
    time_s, failed = pl.col("time").dt.epoch("s"), failures(events)
    failed = failed.with_columns(
        # An overdue recovery is shown from the end of its alert, if there is room.
        start_s=time_s - pl.col("end").is_null() * min(recovery_s, LONGEST_S * 3 // 4),
        end_s=pl.col("end").dt.epoch("s").fill_null(time_s),
    )
    shortfalls = failed.filter(kind="shortfall").sort(
        "unexcused_mwh", descending=True, maintain_order=True
    )
    first, short, overdue = (
        each.select("start_s", "end_s").rows()
        for each in (failed.head(1), shortfalls, failed.filter(kind="recovery_overdue"))
    )
    alerts = sorted(state_spans(events, "alert", end_s), key=lambda span: span[0] - span[1])
    recovered_s = dict(state_spans(events, "recovery", end_s))
    alerts = [(a_s, min(recovered_s.get(b_s, b_s), b_s + recovery_s)) for a_s, b_s in alerts]
    unavailable = event_spans(events.filter(pl.col("kind").is_in(list(unavailable_kinds))))
    alerts += sorted(unavailable, key=lambda span: span[0] - span[1])
    by_turns = [span for turn in zip_longest(short, overdue, alerts) for span in turn if span]
    return [*short[:1], *first, *by_turns]


def windows(candidates: Sequence[Span], start_s: int, end_s: int) -> list[Span]:
    """The stretches of a run to keep around the candidates, the most telling first."""
    chosen: list[Span] = []
    for first_s, last_s in candidates:
        low_s, high_s = max(start_s, first_s - _BEFORE_S), min(end_s, last_s + _AFTER_S)
        high_s = min(high_s, low_s + LONGEST_S)
        if any(span[0] <= low_s and min(last_s, high_s) <= span[1] for span in chosen):
            continue
        touched = [span for span in chosen if span[0] < high_s and low_s < span[1]]
        edges_s = [low_s, high_s, *(edge_s for span in touched for edge_s in span)]
        if len(touched) == 1 and max(edges_s) - min(edges_s) <= LONGEST_S:
            chosen[chosen.index(touched[0])] = min(edges_s), max(edges_s)
        elif len(chosen) < MOST_WINDOWS:
            chosen.append((low_s, high_s))
        else:
            break
    return chosen


def closeups(replay: Replay, events: pl.DataFrame) -> pl.DataFrame:
    """The trace of each window at one second, with the `window`'s rank from 1."""
    inputs = replay.inputs
    family = replay.market.family
    recovery_s = replay.scenario.rules.recovery_minutes * 60
    candidates = _candidates(events, inputs.end_s, recovery_s, family.unavailable_kinds)
    if not (spans := windows(candidates, inputs.start_s, inputs.end_s)):
        leading = {"window": pl.Int32(), "time": events["time"].dtype}
        trace = trace_table(np.empty(0, TRACE), np.empty(0, family.trace))
        return pl.DataFrame(schema={**leading, "deviation_mhz": pl.Float64(), **trace.schema})
    seconds, time_s = pl.concat(replay.seconds(sorted(spans))), pl.col("time").dt.epoch("s")
    return pl.concat(
        seconds.filter(time_s.is_between(*span, "left")).select(
            pl.lit(rank, pl.Int32).alias("window"), pl.all()
        )
        for rank, span in enumerate(spans, start=1)
    )
