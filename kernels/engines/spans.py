"""Advancing one battery over a span in which its mode stays as it is, with no stepping."""

import numpy as np

from hertzbank.kernels.engines.flows import Request
from hertzbank.kernels.engines.soc_limits import book_span_shortfall, clip_path, hold_at_limit
from hertzbank.kernels.engines.soc_paths import compute_soc_path, load_samples, record_soc
from hertzbank.kernels.jit import inline
from hertzbank.kernels.rules import battery, modes
from hertzbank.kernels.rules.settlement import grid_fee
from hertzbank.kernels.state import Chunk, Flows, Log, Record, Sold, Span

_ROUNDING = 1e-12


@inline
def _stays_inside(fleet: Record, lane: int, fall_mwh: float, rise_mwh: float) -> bool:
    """Does SOC stay within its limits even if all of the fall, or of the rise, comes first?"""
    soc_mwh = fleet.soc_mwh[lane]
    return (soc_mwh - fall_mwh >= fleet.lo_mwh[lane]) & (soc_mwh + rise_mwh <= fleet.hi_mwh[lane])


@inline
def _may_hide_extreme(
    fleet: Record, lane: int, soc_mwh: float, fall_mwh: float, rise_mwh: float
) -> bool:
    """Could SOC inside a span pass both its value at the end and its extreme so far?"""
    after_mwh = soc_mwh - fall_mwh + rise_mwh
    lower = soc_mwh - fall_mwh < min(fleet.lowest_mwh[lane], after_mwh)
    return lower | (soc_mwh + rise_mwh > max(fleet.highest_mwh[lane], after_mwh))


@inline
def _empties(fleet: Record, lane: int, least_mwh: float) -> bool:
    return fleet.soc_mwh[lane] + least_mwh < fleet.lo_mwh[lane]


@inline
def _fills(fleet: Record, lane: int, most_mwh: float) -> bool:
    """Might a path that rises by `most_mwh` reach the upper limit, before a second's loss?"""
    return fleet.soc_mwh[lane] + most_mwh + fleet.worst_loss_mwh_per_s[lane] > fleet.hi_mwh[lane]


@inline
def _find_shortfall(
    fleet: Record, lane: int, scratch: Record, sold: Sold, flows: Flows, whole_path: bool
) -> float:
    """Put a span's SOC path and any shortfall in the scratch. Return the shortfall's direction.

    That is 1 for discharging, −1 for charging, 0 for none, and NaN if only stepping can tell.
    """
    one_way = 1.0 if flows.charge_mws == 0 else -1.0 if flows.discharge_mws == 0 else 0.0
    if one_way and hold_at_limit(fleet, lane, scratch, sold, one_way, whole_path):
        return one_way
    compute_soc_path(fleet, lane, scratch, sold)
    empties = _empties(fleet, lane, scratch.least_mwh)
    fills = _fills(fleet, lane, scratch.most_mwh)
    if not (empties or fills):
        return 0.0
    direction = 1.0 if empties else -1.0
    if (empties and fills) or not clip_path(fleet, lane, scratch, direction):
        return np.nan
    if empties:
        return np.nan if _fills(fleet, lane, scratch.most_mwh) else direction
    return np.nan if _empties(fleet, lane, scratch.least_mwh) else direction


@inline
def _delivered(request: Flows, direction: float, shortfall_mws: float) -> Flows:
    """The requested flows less a shortfall. Where all is short, rounding leaves exactly 0."""
    left_mws = (request.discharge_mws if direction > 0 else request.charge_mws) - shortfall_mws
    left_mws = left_mws if left_mws > shortfall_mws * _ROUNDING else 0.0
    if direction > 0:
        return Flows(left_mws, request.charge_mws)
    return Flows(request.discharge_mws, left_mws)


@inline
def advance_span(
    fleet: Record,
    lane: int,
    rules: Record,
    chunk: Chunk,
    log: Log,
    span: Span,
    sold: Sold,
    request: Request,
) -> bool:
    """Advance a lane over a span in one step. Return False if its SOC limits call for stepping."""
    flows = request.flows
    start_mwh = fleet.soc_mwh[lane]
    fall_mwh, rise_mwh = battery.soc_moves_mwh(fleet, lane, flows, request.lost_mwh)
    end_mwh = start_mwh - fall_mwh + rise_mwh  # The same to the last bit, with a path or without.
    scratch = chunk.scratch[0]
    seconds = span.end_s - span.start_s
    direction = 0.0
    has_path = True
    if not _stays_inside(fleet, lane, fall_mwh, rise_mwh):
        ages = len(log.cells) > 0
        direction = _find_shortfall(
            fleet, lane, load_samples(rules, chunk, span), sold, flows, ages
        )
    elif len(log.cells) or _may_hide_extreme(fleet, lane, start_mwh, fall_mwh, rise_mwh):
        compute_soc_path(fleet, lane, load_samples(rules, chunk, span), sold)
    else:
        has_path = False
    if np.isnan(direction):
        return False
    if direction:
        shortfall_mws = book_span_shortfall(fleet, lane, rules, chunk, log, span, sold, direction)
        flows = _delivered(flows, direction, shortfall_mws)
        end_mwh = start_mwh + scratch.path_mwh[seconds - 1]
    if fleet.alert[lane]:
        modes.stay_in_alert(fleet, lane, rules, chunk, span)
    if len(log.cells):
        record_soc(rules, chunk, span, start_mwh)
    battery.book_flows(fleet, lane, flows)
    battery.pay_grid_fee(fleet, lane, flows.charge_mws, grid_fee(chunk, span.row))
    if has_path:
        battery.set_soc(fleet, lane, start_mwh + scratch.least_mwh)
        battery.set_soc(fleet, lane, start_mwh + scratch.most_mwh)
    battery.set_soc(fleet, lane, end_mwh)
    return True
