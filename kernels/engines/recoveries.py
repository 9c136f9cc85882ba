"""Proving that a block leaves a battery's mode as it is. Some recoveries last for years."""

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules import needs
from hertzbank.kernels.rules.battery import in_store_mwh, soc_moves_mwh, sold_ahead
from hertzbank.kernels.rules.modes import falls_overdue
from hertzbank.kernels.rules.mtus import horizon_s
from hertzbank.kernels.rules.needs import Window, drain_mw, worst_power_mw
from hertzbank.kernels.rules.readiness import READY_TOLERANCE_MWH
from hertzbank.kernels.state import HOURS_PER_S, Chunk, Flows, Record, Span


@inline
def is_steady(fleet: Record, lane: int, rules: Record, end_s: int) -> bool:
    """Is Reserve Mode fully off, and does no recovery fall overdue before `end_s`?"""
    return fleet.transition_s[lane] == 0 and not falls_overdue(fleet, lane, rules, end_s - 1)


@inline
def _is_too_small(fleet: Record, lane: int, rules: Record, fcr_mwh: float, full_mwh: float) -> bool:
    """Is a battery too small to be ready in a block, because both needs add up to above zero?

    `fcr_mwh` and `full_mwh` are the `WindowFcr` of the block's last minute. Earlier ones need more.
    """
    basis = needs.strategy_basis(fleet, lane, rules, rules.is_ler)
    one_way_mwh = fcr_mwh * basis.drawn + full_mwh * basis.lasting_share * basis.stored
    asked_mwh = 2 * fleet.fcr_scale[lane] * one_way_mwh
    held = in_store_mwh(fleet, lane)
    held_mwh = held.up_mwh + held.down_mwh
    if not rules.counts_losses:  # Then the sum grows as SOC falls.
        flows = Flows(fleet.discharge_mws[lane], 0.0)
        fall_mwh, _ = soc_moves_mwh(fleet, lane, flows, fleet.lost_mwh[lane])
        held_mwh = (held.up_mwh - fall_mwh) * fleet.discharge_efficiency[lane]
        held_mwh += (held.down_mwh + fall_mwh) * fleet.per_charge_efficiency[lane]
    return asked_mwh > held_mwh + 2 * READY_TOLERANCE_MWH


@inline
def _cannot_recover(
    fleet: Record,
    lane: int,
    rules: Record,
    chunk: Chunk,
    span: Span,
    window: Window,
    fcr_mwh: float,
) -> bool:
    """Can `ready` be proved to fail at every minute of a span, from its last `window` alone?

    `fcr_mwh` is least at the last minute, and the rest is linear in time. It is enough that one
    need stays positive at the most favourable SOC, or that no SOC at all meets both.
    """
    if window.start_s < span.start_s:
        return True
    flows = Flows(fleet.discharge_mws[lane], fleet.charge_mws[lane])
    fall_mwh, rise_mwh = soc_moves_mwh(fleet, lane, flows, fleet.lost_mwh[lane])
    basis = needs.strategy_basis(fleet, lane, rules, window.ler)
    lasting = needs.lasting_needs(fleet, lane, rules, chunk, window)
    drains = drain_mw(basis, worst_power_mw(basis, sold_ahead(fleet, lane, rules, chunk, span.row)))
    beside_mwh = fcr_mwh * fleet.fcr_scale[lane] * basis.drawn - 2 * READY_TOLERANCE_MWH
    # From a need to the SOC that would cover it.
    drawn = 1.0 if rules.counts_losses else fleet.per_discharge_efficiency[lane]
    stored = 1.0 if rules.counts_losses else fleet.charge_efficiency[lane]
    lacks = overflows = never_fits = True
    for earlier_h in (0.0, (window.start_s - span.start_s) * HOURS_PER_S):
        soc_too_low_mwh = (lasting.up_mwh + drains.up_mw * earlier_h + beside_mwh) * drawn
        soc_too_high_mwh = (lasting.down_mwh + drains.down_mw * earlier_h + beside_mwh) * stored
        lacks &= soc_too_low_mwh > rise_mwh
        overflows &= soc_too_high_mwh > fall_mwh
        never_fits &= soc_too_low_mwh + soc_too_high_mwh > 0
    return lacks or overflows or never_fits


@inner
def list_recovering(fleet: Record) -> None:
    """List the lanes in a recovery or a Reserve Mode transition, and clear `must_run_alone`."""
    keep_small()
    fleet.recovering_count = 0
    for lane in range(fleet.lanes):
        fleet.must_run_alone[lane] = False
        if fleet.recovering[lane] or fleet.transition_s[lane]:
            fleet.recovering_lanes[fleet.recovering_count] = lane
            fleet.recovering_count += 1


@inner
def mark_mode_changes(fleet: Record, rules: Record, chunk: Chunk, span: Span) -> bool:
    """Mark the recovering lanes whose mode may change in a span with no alert. Are there any?"""
    keep_small()
    minute_s = (span.end_s - 1) // 60 * 60
    end_s = horizon_s(rules, span.start_s)
    window = Window(minute_s, end_s, rules.is_ler)
    in_span = Window(max(minute_s, span.start_s), end_s, window.ler)
    fcr_mwh, full_mwh = needs.cached_fcr_mwh(fleet, rules, chunk, in_span, span.row)
    any_marked = False
    for index in range(fleet.recovering_count):
        lane = fleet.recovering_lanes[index]
        same_mode = is_steady(fleet, lane, rules, span.end_s)
        may_recover = same_mode and fleet.recovering[lane] != 0
        if may_recover and not _is_too_small(fleet, lane, rules, fcr_mwh, full_mwh):
            same_mode = _cannot_recover(fleet, lane, rules, chunk, span, window, fcr_mwh)
        fleet.must_run_alone[lane] = not same_mode
        any_marked |= not same_mode
    return any_marked
