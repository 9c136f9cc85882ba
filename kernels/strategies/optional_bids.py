"""Bids that any strategy may add from its spare energy: voluntary FRR and minimum cycling."""

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.parts import part
from hertzbank.kernels.rules.battery import add_trade, position_mw, sold_ahead
from hertzbank.kernels.rules.lots import whole_lots_mw
from hertzbank.kernels.rules.mtus import horizon_s, row_of, seconds_in_row, slot_of
from hertzbank.kernels.rules.needs import NEED_TOLERANCE_MWH, Window
from hertzbank.kernels.rules.readiness import Offer, spare_mw
from hertzbank.kernels.state import DAY_S, HOURS_PER_S, Chunk, Record
from hertzbank.kernels.strategies.robust import most_voluntary_mw
from hertzbank.kernels.totals import TOTAL

_FRR_LOT_MW = 1.0


@inner
def _power_left_mw(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, row: int, upward: bool
) -> float:
    """The power that a lane's reserves and trades leave in an MTU, in one direction."""
    keep_small()
    sold = sold_ahead(fleet, lane, rules, chunk, row)
    taken_mw = sold.frr_up_mw + sold.position_mw if upward else sold.frr_down_mw - sold.position_mw
    limit_mw = fleet.max_discharge_mw[lane] if upward else fleet.max_charge_mw[lane]
    return max(0.0, limit_mw - sold.fcr_mw - taken_mw)


@inner
def _bid_voluntary_frr(fleet: Record, lane: int, rules: Record, chunk: Chunk, time_s: int) -> None:
    """Offer as FRR, each way, the most whole MW that leave no need up to the next trade's end."""
    keep_small()
    start_s = time_s + rules.frr_lead_s
    row = row_of(rules, chunk, start_s)
    ready_s = horizon_s(rules, time_s)
    last_s = max(start_s, ready_s) + rules.mtu_s
    for upward in (True, False):
        size_mw = _power_left_mw(fleet, lane, rules, chunk, row, upward)
        if rules.counts_losses:
            size_mw = min(size_mw, most_voluntary_mw(fleet, lane, rules, chunk, time_s, row))
        size_mw = whole_lots_mw(size_mw, _FRR_LOT_MW)
        # On `robust` a window's last end asks for more, so that of `ready` is tested by itself.
        for end_s in (last_s, ready_s):
            if size_mw > 0 and (end_s == last_s or (rules.counts_losses and start_s < ready_s)):
                window = Window(time_s, end_s, rules.plans_as_ler)
                offer = Offer(upward, start_s, size_mw, _FRR_LOT_MW)
                size_mw = spare_mw(fleet, lane, rules, chunk, window, offer, NEED_TOLERANCE_MWH)
        bids_mw = fleet.voluntary_up_mw if upward else fleet.voluntary_down_mw
        bids_mw[slot_of(chunk, row), lane] = max(0.0, size_mw)


@inline
def _cycling_lack_mwh(fleet: Record, lane: int, rules: Record, chunk: Chunk, time_s: int) -> float:
    """The discharge that minimum cycling lacks in the last 24 h, less the sales still to come.

    It also stores the discharge so far, for the decision a day later.
    """
    mark = (time_s // rules.mtu_s) % (DAY_S // rules.mtu_s)
    so_far_mwh = fleet.discharged_before_mwh[lane] + fleet.totals[TOTAL.discharged_mwh, lane]
    last_day_mwh = so_far_mwh - fleet.discharged_at_mwh[mark, lane]
    fleet.discharged_at_mwh[mark, lane] = so_far_mwh
    if time_s - rules.run_start_s < DAY_S:
        return 0.0
    lack_mwh = fleet.min_cycles_per_day[lane] * fleet.energy_mwh[lane] - last_day_mwh
    end_s = horizon_s(rules, time_s)
    for row in range(row_of(rules, chunk, time_s), row_of(rules, chunk, end_s)):
        hours = seconds_in_row(rules, chunk, row, time_s, end_s) * HOURS_PER_S
        lack_mwh -= max(0.0, position_mw(fleet, lane, chunk, row)) * hours
    return lack_mwh


@inner
def _add_cycling_trades(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, time_s: int, allowed: bool
) -> None:
    """If cycles lack and the MTU just decided is free, trade it and undo that in the next."""
    keep_small()
    lack_mwh = _cycling_lack_mwh(fleet, lane, rules, chunk, time_s)
    start_s = time_s + rules.lead_s
    row = row_of(rules, chunk, start_s)
    free = fleet.trade_mw[slot_of(chunk, row), lane] == 0 and fleet.bid_mw[lane] == 0
    if not (allowed and free and lack_mwh > 1e-6):
        return
    wanted_mw = -whole_lots_mw(-lack_mwh * 3600 / rules.mtu_s, rules.lot_mw)
    window = Window(time_s, horizon_s(rules, time_s), rules.plans_as_ler)
    first_mw = 0.0
    for selling in (False, True):  # Whichever order allows more; on a tie, the buy comes first.
        room_mw = min(
            _power_left_mw(fleet, lane, rules, chunk, row, selling),
            _power_left_mw(fleet, lane, rules, chunk, row + 1, not selling),
        )
        size_mw = min(wanted_mw, whole_lots_mw(room_mw, rules.lot_mw))
        offer = Offer(selling, start_s, size_mw, rules.lot_mw)
        size_mw = spare_mw(fleet, lane, rules, chunk, window, offer, NEED_TOLERANCE_MWH)
        if size_mw < 0:
            return
        if size_mw > abs(first_mw) + 1e-6:
            first_mw = size_mw if selling else -size_mw
    add_trade(fleet, lane, slot_of(chunk, row), first_mw)
    add_trade(fleet, lane, slot_of(chunk, row + 1), -first_mw)


@part
def bid_voluntary_frr(fleet: Record, rules: Record, chunk: Chunk, time_s: int) -> None:
    """Make every lane's voluntary FRR bids for the MTU whose FRR gate closes next."""
    for lane in range(fleet.lanes):
        _bid_voluntary_frr(fleet, lane, rules, chunk, time_s)


@part
def add_cycling_trades(
    fleet: Record, rules: Record, chunk: Chunk, time_s: int, allowed: bool
) -> None:
    for lane in range(fleet.lanes):
        _add_cycling_trades(fleet, lane, rules, chunk, time_s, allowed)
