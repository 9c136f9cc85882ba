"""Opening an MTU: its position, its steady losses, and what it contracts and earns."""

from hertzbank.kernels.jit import inline, inner, keep_apart, keep_small, use_wide_vectors
from hertzbank.kernels.rules.alerts import count_above
from hertzbank.kernels.rules.battery import frr_capacities_mw
from hertzbank.kernels.rules.mtus import hours_in_chunk, slot_of, span_in_chunk
from hertzbank.kernels.state import SLOTS, Chunk, Record
from hertzbank.kernels.totals import TOTAL

_NO_TRADE_MW = 1e-12  # Two trades for one MTU may cancel but for rounding.


@inline
def grid_fee(chunk: Chunk, row: int) -> float:
    return chunk.prices[row].grid_fee if len(chunk.prices) else 0.0


@inline
def imbalance_price(chunk: Chunk, row: int) -> float:
    return chunk.prices[row].imbalance if len(chunk.prices) else 0.0


@inline
def open_mtu(fleet: Record, rules: Record, chunk: Chunk, row: int) -> None:
    """Set every lane's position and steady losses for an MTU, and book what it has contracted."""
    use_wide_vectors()
    hours = hours_in_chunk(rules, chunk, row)
    lanes = fleet.lanes
    totals = fleet.totals
    slot = slot_of(chunk, row)
    past_slot = slot_of(chunk, row - 1)
    day_ahead_mw = chunk.market[row].day_ahead_mw
    for lane in range(lanes):
        fleet.trade_mw[past_slot, lane] = 0.0
    if len(chunk.prices):
        _book_money(fleet, chunk, row, hours)
    for lane in range(lanes):
        trade_mw = fleet.trade_mw[slot, lane]
        fleet.trades_ahead_mw[lane] -= trade_mw
        totals[TOTAL.intraday_bought_mwh, lane] += max(0.0, -trade_mw) * hours
        totals[TOTAL.intraday_sold_mwh, lane] += max(0.0, trade_mw) * hours
        totals[TOTAL.intraday_trades, lane] += 1.0 if abs(trade_mw) > _NO_TRADE_MW else 0.0
        fleet.position_mw[lane] = trade_mw + day_ahead_mw
    if slot == 0:
        _sum_ahead_anew(fleet, rules)
    for lane in range(lanes if fleet.has_losses else 0):
        self_discharge_mwh = fleet.self_discharge_per_s[lane] * fleet.soc_mwh[lane]
        fleet.leak_mwh_per_s[lane] = self_discharge_mwh + fleet.standby_mwh_per_s[lane]
    if fleet.has_auxiliary_load:
        _book_auxiliary_load(fleet, chunk, row, hours)
    if not fleet.fcr_activated and chunk.market[row].fcr_mw > 0:
        start_s, end_s = span_in_chunk(rules, chunk, row)
        samples = chunk.deviation[start_s - chunk.start_s : end_s - chunk.start_s]
        fleet.fcr_activated = count_above(samples, rules.deadband) > 0
    if day_ahead_mw != 0:
        for lane in range(lanes):
            totals[TOTAL.day_ahead_bought_mwh, lane] += max(0.0, -day_ahead_mw) * hours
            totals[TOTAL.day_ahead_sold_mwh, lane] += max(0.0, day_ahead_mw) * hours
    if rules.voluntary_frr:
        for lane in range(lanes):
            totals[TOTAL.voluntary_up_mwh, lane] += fleet.voluntary_up_mw[slot, lane] * hours
            totals[TOTAL.voluntary_down_mwh, lane] += fleet.voluntary_down_mw[slot, lane] * hours
            fleet.voluntary_up_mw[past_slot, lane] = fleet.voluntary_down_mw[past_slot, lane] = 0.0
    if len(chunk.activation):
        _book_frr_energy(fleet, rules, chunk, row)


@inner
def _sum_ahead_anew(fleet: Record, rules: Record) -> None:
    """Sum `trades_ahead_mw` afresh, or rounding errors could build up and tip a trade."""
    keep_apart()
    for lane in range(fleet.lanes):
        fleet.trades_ahead_mw[lane] = 0.0
    for slot in range(1, min(SLOTS, rules.trade_rows + 2)):
        for lane in range(fleet.lanes):
            fleet.trades_ahead_mw[lane] += fleet.trade_mw[slot, lane]


@inline
def _book_money(fleet: Record, chunk: Chunk, row: int, hours: float) -> None:
    """Book an MTU's capacity payments, trades and fees, as contracted."""
    use_wide_vectors()
    sold = chunk.market[row]
    price = chunk.prices[row]
    totals = fleet.totals
    slot = slot_of(chunk, row)
    fcr = sold.fcr_mw * price.fcr * hours
    up = sold.frr_up_mw * price.frr_up * hours
    down = sold.frr_down_mw * price.frr_down * hours
    day_ahead = sold.day_ahead_mw * price.day_ahead * hours
    intraday_per_mw = price.intraday * hours
    fee_per_mw = price.intraday_fee * hours
    for lane in range(fleet.lanes):
        totals[TOTAL.paid_fcr, lane] += fcr * fleet.fcr_scale[lane]
        totals[TOTAL.paid_intraday, lane] += fleet.trade_mw[slot, lane] * intraday_per_mw
    if up == 0 and down == 0 and day_ahead == 0 and fee_per_mw == 0:
        return
    for lane in range(fleet.lanes):
        totals[TOTAL.paid_frr_up, lane] += up
        totals[TOTAL.paid_frr_down, lane] += down
        totals[TOTAL.paid_day_ahead, lane] += day_ahead
        totals[TOTAL.paid_intraday_fee, lane] -= abs(fleet.trade_mw[slot, lane]) * fee_per_mw


@inner
def _book_auxiliary_load(fleet: Record, chunk: Chunk, row: int, hours: float) -> None:
    """Book an MTU's auxiliary energy and its cost. It is drawn from the grid, not the store."""
    keep_small()
    price = chunk.prices[row].intraday if len(chunk.prices) else 0.0
    fee = grid_fee(chunk, row)
    for lane in range(fleet.lanes):
        drawn_mwh = fleet.auxiliary_mw[lane] * hours
        fleet.totals[TOTAL.auxiliary_mwh, lane] += drawn_mwh
        fleet.totals[TOTAL.paid_auxiliary_energy, lane] -= drawn_mwh * price
        fleet.totals[TOTAL.paid_auxiliary_grid_fee, lane] -= drawn_mwh * fee


@inline
def _book_frr_energy(fleet: Record, rules: Record, chunk: Chunk, row: int) -> None:
    """Book an MTU's activated FRR energy. The battery is paid upward, and pays downward."""
    up_h = chunk.activated[row].up_h
    down_h = chunk.activated[row].down_h
    totals = fleet.totals
    up_price = chunk.prices[row].frr_energy_up if len(chunk.prices) else 0.0
    down_price = chunk.prices[row].frr_energy_down if len(chunk.prices) else 0.0
    for lane in range(fleet.lanes):
        up_mw, down_mw = frr_capacities_mw(fleet, lane, rules, chunk, row)
        up_mwh = up_mw * up_h
        down_mwh = down_mw * down_h
        totals[TOTAL.frr_up_mwh, lane] += up_mwh
        totals[TOTAL.frr_down_mwh, lane] += down_mwh
        totals[TOTAL.paid_frr_energy_up, lane] += up_mwh * up_price
        totals[TOTAL.paid_frr_energy_down, lane] -= down_mwh * down_price
