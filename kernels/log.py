"""Writing events and totals to the log."""

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.state import Log, Record
from hertzbank.kernels.totals import ROWS_WITHOUT_MONEY, TOTAL


@inner
def log_event(fleet: Record, log: Log, kind: int, time_s: int) -> None:
    """Log an event that has no duration."""
    keep_small()
    # The caller leaves room for the most that a chunk can hold, or none to turn events off.
    if fleet.event_count < len(log.events):
        event = log.events[fleet.event_count]
        event.kind = kind
        event.start_s = time_s
        event.end_s = time_s
        event.energy_mwh = event.unexcused_mwh = 0.0
        fleet.event_count += 1
        fleet.latest_event[kind] = fleet.event_count


@inner
def log_span(fleet: Record, log: Log, kind: int, start_s: int, end_s: int) -> Record:
    """Log a lasting event, or prolong the last of its kind if that ended under a minute ago."""
    keep_small()
    latest = fleet.latest_event[kind]
    if latest == 0 or start_s - log.events[latest - 1].end_s >= 60:
        log_event(fleet, log, kind, start_s)
    event = log.events[max(0, fleet.latest_event[kind] - 1)]
    event.end_s = end_s
    return event


@inline
def _move_total(fleet: Record, lane: int, log: Log, column: int, total: int) -> None:
    """Move one of a lane's totals to a column of the log that is still zero."""
    if fleet.totals[total, lane] != 0:  # Memory that is never written costs nothing.
        log.totals[total, column] = fleet.totals[total, lane]
        fleet.totals[total, lane] = 0.0


@inline
def flush_totals(fleet: Record, lane: int, log: Log, column: int) -> None:
    """Move a lane's totals to a column of the log, and restart them: small sums round less."""
    fleet.discharged_before_mwh[lane] += fleet.totals[TOTAL.discharged_mwh, lane]
    net_mwh = fleet.totals[TOTAL.charged_mwh, lane] - fleet.totals[TOTAL.discharged_mwh, lane]
    stored_mwh = fleet.soc_mwh[lane] - fleet.flushed_soc_mwh[lane]
    fleet.totals[TOTAL.losses_mwh, lane] = max(0.0, net_mwh - stored_mwh)
    fleet.flushed_soc_mwh[lane] = fleet.soc_mwh[lane]
    for total in range(ROWS_WITHOUT_MONEY):  # Apart from the rest, so that it is unrolled.
        _move_total(fleet, lane, log, column, total)
    for total in range(ROWS_WITHOUT_MONEY, len(log.totals)):
        _move_total(fleet, lane, log, column, total)
    log.totals[TOTAL.soc_final_mwh, column] = fleet.soc_mwh[lane]
    log.totals[TOTAL.soc_lowest_mwh, column] = fleet.lowest_mwh[lane]
    log.totals[TOTAL.soc_highest_mwh, column] = fleet.highest_mwh[lane]
    log.totals[TOTAL.uncovered_need_mwh, column] = fleet.uncovered_mwh[lane]
    if log.first_column >= 0:
        fleet.uncovered_mwh[lane] = -np.inf
    if fleet.range_by_mtu:
        fleet.lowest_mwh[lane] = fleet.highest_mwh[lane] = fleet.soc_mwh[lane]


@inline
def close_mtu(fleet: Record, log: Log, row: int, last: bool) -> None:
    """End an MTU: flush all totals if the log is by MTU, or if this is the chunk's `last`."""
    by_mtu = log.first_column >= 0
    if by_mtu or last:
        for lane in range(fleet.lanes):
            column = log.first_column + row if by_mtu else lane
            flush_totals(fleet, lane, log, column)
