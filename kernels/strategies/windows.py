"""The needs of a decision's window, for every lane of a fleet at once.

`rules/needs.py` has the same for one lane and any window. Here the sums over MTUs come first,
with the lanes innermost, so that they run in vectors.
"""

from hertzbank.kernels.jit import inline, keep_small, use_wide_vectors
from hertzbank.kernels.parts import part
from hertzbank.kernels.rules import needs
from hertzbank.kernels.rules.battery import available_mwh, in_store_mwh, sold_in_schedule
from hertzbank.kernels.rules.mtus import row_of, row_start_s, seconds_in_row, slot_of
from hertzbank.kernels.rules.needs import drain_mw, store_basis, worst_power_mw
from hertzbank.kernels.state import HOURS_PER_S, Chunk, Energies, Powers, Record, Sold
from hertzbank.kernels.strategies.contract import Decision, SharedEnergy
from hertzbank.kernels.strategies.robust import power_before_trade_mw


@inline
def _fcr_mwh(fleet: Record, rules: Record, chunk: Chunk, time_s: int, first_row: int) -> float:
    """The `separate_fcr_mwh` of a decision's window, which starts in `first_row`."""
    window = needs.Window(time_s, time_s + rules.lead_s + rules.mtu_s, rules.plans_as_ler)
    return needs.cached_fcr_mwh(fleet, rules, chunk, window, first_row).separate_mwh


@part
def _sum_voluntary(fleet: Record, rules: Record, chunk: Chunk, time_s: int, first_row: int) -> None:
    """Sum each lane's voluntary FRR over the window, into `window_up_mwh` and `window_down_mwh`."""
    keep_small()
    end_s = time_s + rules.lead_s + rules.mtu_s
    for lane in range(fleet.lanes):
        up_mwh = down_mwh = 0.0
        for row in range(first_row, first_row + rules.trade_rows + 1):
            hours = seconds_in_row(rules, chunk, row, time_s, end_s) * HOURS_PER_S
            up_mwh += fleet.voluntary_up_mw[slot_of(chunk, row), lane] * hours
            down_mwh += fleet.voluntary_down_mw[slot_of(chunk, row), lane] * hours
        fleet.window_up_mwh[lane] = up_mwh
        fleet.window_down_mwh[lane] = down_mwh


@inline
def sum_at_face_value(
    fleet: Record, rules: Record, chunk: Chunk, time_s: int, first_row: int
) -> SharedEnergy:
    """Sum each lane's trades and bids over the window. Return the sums that all lanes share."""
    use_wide_vectors()
    fcr_mwh = _fcr_mwh(fleet, rules, chunk, time_s, first_row)
    hours = (rules.mtu_s - rules.trade_at_s) * HOURS_PER_S  # What is left of the first MTU.
    slot = slot_of(chunk, first_row)
    mtu_h = rules.mtu_s * HOURS_PER_S
    # A decision at an MTU's start comes before it opens, so its trade still counts as ahead.
    open_h = hours if rules.trade_at_s else 0.0
    for lane in range(fleet.lanes):
        ahead_mwh = fleet.trades_ahead_mw[lane] * mtu_h
        fleet.traded_mwh[lane] = fleet.trade_mw[slot, lane] * open_h + ahead_mwh
    up_mwh = down_mwh = day_ahead_mwh = 0.0
    for row in range(first_row, first_row + rules.trade_rows + 1):
        sold = chunk.market[row]
        up_mwh += sold.frr_up_mw * hours
        down_mwh += sold.frr_down_mw * hours
        day_ahead_mwh += sold.day_ahead_mw * hours
        hours = mtu_h
    if rules.voluntary_frr:
        _sum_voluntary(fleet, rules, chunk, time_s, first_row)
    return SharedEnergy(fcr_mwh, up_mwh + day_ahead_mwh, down_mwh - day_ahead_mwh)


@inline
def needs_at_face_value(fleet: Record, lane: int, shared: SharedEnergy, seconds: float) -> Energies:
    """A lane's needs as the paper counts them, after `sum_at_face_value`."""
    fcr_mwh = shared.fcr_mwh * fleet.fcr_scale[lane]
    scheduled = Energies(shared.up_mwh, shared.down_mwh)
    voluntary = Energies(fleet.window_up_mwh[lane], fleet.window_down_mwh[lane])
    traded = Energies(fleet.traded_mwh[lane], -fleet.traded_mwh[lane])
    loss_mwh = needs.worst_loss_mwh(fleet, lane, seconds)
    worst = needs.worst_energy_mwh(fcr_mwh, (scheduled, voluntary, traded), loss_mwh)
    return needs.needs_mwh(worst, available_mwh(fleet, lane))


@inline
def uncovered_at_face_value(
    fleet: Record, lane: int, decision: Decision, before: Energies, sold_mw: float
) -> float:
    """The larger need at face value once `sold_mw` is traded, from the needs `before`."""
    sold_mwh = sold_mw * (1 / decision.mtus_per_hour)
    return max(before.up_mwh + sold_mwh, before.down_mwh - sold_mwh)


@inline
def sum_in_store(
    fleet: Record, rules: Record, chunk: Chunk, time_s: int, first_row: int
) -> SharedEnergy:
    """Sum each lane's worst drain until the traded MTU into `window_up_mwh`, `window_down_mwh`.

    Returns the FCR energy that an excursion adds. The decision at `time_s` lies in `first_row`.
    """
    use_wide_vectors()
    share = needs.lasting_share(rules, rules.plans_as_ler)
    voluntary = rules.voluntary_frr
    hours = (rules.mtu_s - rules.trade_at_s) * HOURS_PER_S  # What is left of the first MTU.
    for lane in range(fleet.lanes):
        fleet.window_up_mwh[lane] = fleet.window_down_mwh[lane] = 0.0
    for row in range(first_row, first_row + rules.trade_rows):
        sold = sold_in_schedule(chunk, row)
        slot = slot_of(chunk, row)
        for lane in range(fleet.lanes):
            up_mw = sold.frr_up_mw
            down_mw = sold.frr_down_mw
            if voluntary:
                up_mw += fleet.voluntary_up_mw[slot, lane]
                down_mw += fleet.voluntary_down_mw[slot, lane]
            position_mw = fleet.trade_mw[slot, lane] + sold.position_mw
            lane_sold = Sold(sold.fcr_mw * fleet.fcr_scale[lane], up_mw, down_mw, position_mw)
            basis = store_basis(fleet, lane, share)
            drains = drain_mw(basis, worst_power_mw(basis, lane_sold))
            fleet.window_up_mwh[lane] += drains.up_mw * hours
            fleet.window_down_mwh[lane] += drains.down_mw * hours
        hours = rules.mtu_s * HOURS_PER_S
    return SharedEnergy(_fcr_mwh(fleet, rules, chunk, time_s, first_row), 0.0, 0.0)


@inline
def needs_in_store(fleet: Record, lane: int, shared: SharedEnergy, seconds: float) -> Energies:
    """A lane's needs in the store, after `sum_in_store`. Of the traded MTU only its loss counts."""
    excursion_mwh = shared.fcr_mwh * fleet.fcr_scale[lane] * fleet.per_discharge_efficiency[lane]
    lasting = Energies(fleet.window_up_mwh[lane], fleet.window_down_mwh[lane])
    loss_mwh = needs.worst_loss_mwh(fleet, lane, seconds)
    worst = needs.worst_energy_mwh(excursion_mwh, (lasting,), loss_mwh)
    return needs.needs_mwh(worst, in_store_mwh(fleet, lane))


@inline
def uncovered_in_store(
    fleet: Record, lane: int, decision: Decision, before: Energies, sold_mw: float
) -> float:
    """The larger need in the store after the MTU that trades `sold_mw`, from those `before`."""
    powers = power_before_trade_mw(fleet, lane, decision)
    hours = 1 / decision.mtus_per_hour
    basis = store_basis(fleet, lane, decision.lasting_share)
    drains = drain_mw(basis, Powers(powers.up_mw + sold_mw, powers.down_mw - sold_mw))
    return max(before.up_mwh + drains.up_mw * hours, before.down_mwh + drains.down_mw * hours)


@inline
def project_soc(fleet: Record, rules: Record, chunk: Chunk, time_s: int, end_row: int) -> None:
    """Set each lane's `projected_mwh`: its SOC at `end_row`'s start, by its positions alone."""
    use_wide_vectors()
    end_s = row_start_s(rules, chunk, end_row)
    for lane in range(fleet.lanes):
        fleet.projected_mwh[lane] = fleet.soc_mwh[lane]
    for row in range(row_of(rules, chunk, time_s), end_row):
        hours = seconds_in_row(rules, chunk, row, time_s, end_s) * HOURS_PER_S
        slot = slot_of(chunk, row)
        day_ahead_mw = chunk.market[row].day_ahead_mw
        for lane in range(fleet.lanes):
            sold = Powers(fleet.trade_mw[slot, lane] + day_ahead_mw, 0.0)
            fleet.projected_mwh[lane] -= drain_mw(store_basis(fleet, lane, 0.0), sold).up_mw * hours


BY_COUNTS_LOSSES = {
    False: (sum_at_face_value, needs_at_face_value, uncovered_at_face_value),
    True: (sum_in_store, needs_in_store, uncovered_in_store),
}
