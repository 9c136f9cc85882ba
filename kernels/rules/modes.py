"""Alerts, Reserve Mode and recovery, as one battery goes through them."""

from hertzbank.kernels.jit import inline, inner, keep_apart
from hertzbank.kernels.log import log_event
from hertzbank.kernels.rules.battery import available_mwh, fcr_mw
from hertzbank.kernels.rules.mtus import row_of
from hertzbank.kernels.rules.readiness import ready
from hertzbank.kernels.state import HOURS_PER_S, KIND, Chunk, Log, Record, Span
from hertzbank.kernels.totals import TOTAL


@inline
def follow_alert(
    fleet: Record, lane: int, rules: Record, log: Log, time_s: int, alert: bool
) -> None:
    """Step 1: take a lane into or out of an alert. An alert's end starts an LER's recovery."""
    if alert and not fleet.alert[lane]:
        fleet.alert_had_fcr[lane] = False
        fleet.totals[TOTAL.alerts, lane] += 1
        log_event(fleet, log, KIND.alert_start, time_s)
    elif fleet.alert[lane] and not alert:
        fleet.alert_end_s[lane] = time_s
        log_event(fleet, log, KIND.alert_end, time_s)
        if rules.is_ler and fleet.alert_had_fcr[lane] and not fleet.recovering[lane]:
            fleet.recovering[lane] = True
            log_event(fleet, log, KIND.recovery_start, time_s)
    fleet.alert[lane] = alert
    fleet.totals[TOTAL.alert_seconds, lane] += alert


@inline
def _activation_used(deviation: int, full: int) -> int:
    """What a second adds to `fleet.used`, which counts seconds × deviation to stay whole."""
    return min(abs(deviation), full)


@inline
def may_serve_within(fleet: Record, lane: int, rules: Record, seconds: int) -> bool:
    """Could an LER have served its minimum activation time after so many more seconds?"""
    return fleet.used[lane] >= (rules.min_activation_s - seconds) * rules.full


@inline
def has_served(fleet: Record, lane: int, rules: Record) -> bool:
    return may_serve_within(fleet, lane, rules, 0)


@inline
def fcr_excused(fleet: Record, lane: int, rules: Record) -> bool:
    return rules.is_ler and has_served(fleet, lane, rules) and not fleet.overdue[lane]


@inline
def falls_overdue(fleet: Record, lane: int, rules: Record, time_s: int) -> bool:
    late = time_s - fleet.alert_end_s[lane] > rules.recovery_s
    return late and fleet.recovering[lane] != 0 and fleet.overdue[lane] == 0


@inner
def end_recovery_if_ready(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, time_s: int
) -> None:
    """End a lane's recovery, if this is a whole minute and the battery is ready."""
    if fleet.recovering[lane] and time_s % 60 == 0 and ready(fleet, lane, rules, chunk, time_s):
        fleet.recovering[lane] = fleet.overdue[lane] = fleet.used[lane] = 0
        log_event(fleet, log, KIND.recovery_end, time_s)


@inline
def needs_reserve_mode(fleet: Record, lane: int, rules: Record, chunk: Chunk, time_s: int) -> bool:
    """Should Reserve Mode be on? An LER is tested at each whole minute of an alert."""
    if not has_served(fleet, lane, rules):
        return False
    if not rules.low_energy_trigger:
        return not ready(fleet, lane, rules, chunk, time_s)
    sold_mw = fcr_mw(fleet, lane, chunk, row_of(rules, chunk, time_s))
    can_give_mwh, can_take_mwh = available_mwh(fleet, lane)
    return min(can_give_mwh, can_take_mwh) < sold_mw * rules.transition_s * HOURS_PER_S - 1e-9


@inline
def update_mode(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, time_s: int, row: int
) -> None:
    """Step 3: update an LER's Reserve Mode and recovery, and count the activation it has served."""
    if not rules.is_ler:
        return
    alert = fleet.alert[lane] != 0
    reserve_mode = alert and fleet.reserve_mode[lane] != 0
    if time_s % 60 == 0:
        if not alert:
            end_recovery_if_ready(fleet, lane, rules, chunk, log, time_s)
        else:
            reserve_mode = needs_reserve_mode(fleet, lane, rules, chunk, time_s)
    if reserve_mode != (fleet.reserve_mode[lane] != 0):
        fleet.reserve_mode[lane] = reserve_mode
        kind = KIND.reserve_mode_start if reserve_mode else KIND.reserve_mode_end
        log_event(fleet, log, kind, time_s)
    if falls_overdue(fleet, lane, rules, time_s):
        fleet.overdue[lane] = True
        fleet.totals[TOTAL.recoveries_overdue, lane] += 1
        log_event(fleet, log, KIND.recovery_overdue, time_s)
    if reserve_mode:
        fleet.totals[TOTAL.reserve_mode_seconds, lane] += 1
    if alert and chunk.market[row].fcr_mw > 0:
        fleet.alert_had_fcr[lane] = True
        if not reserve_mode:
            deviation = chunk.deviation[time_s - chunk.start_s]
            fleet.used[lane] += _activation_used(deviation, rules.full)


@inner
def stay_in_alert(fleet: Record, lane: int, rules: Record, chunk: Chunk, span: Span) -> None:
    """Book a span of an alert in which no state changes and Reserve Mode is off."""
    keep_apart()
    deviation = chunk.deviation[span.start_s - chunk.start_s : span.end_s - chunk.start_s]
    fleet.totals[TOTAL.alert_seconds, lane] += len(deviation)
    if not (rules.is_ler and chunk.market[span.row].fcr_mw > 0):
        return
    fleet.alert_had_fcr[lane] = True
    used = 0
    full = rules.full
    for index in range(len(deviation)):
        used += _activation_used(deviation[index], full)
    fleet.used[lane] += used
