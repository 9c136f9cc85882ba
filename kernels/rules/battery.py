"""What is asked of the battery, and what that does to its energy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels import state
from hertzbank.kernels.jit import inline, inner, keep_apart, use_wide_vectors
from hertzbank.kernels.rules.mtus import slot_of
from hertzbank.kernels.state import HOURS_PER_S, Chunk, Energies, Flows, Load, Record, Sold
from hertzbank.kernels.totals import TOTAL
from hertzbank.kernels.vectors import where

IDLE_MW = 1e-9  # Up to this power the converter is off, and has no no-load loss.

_ROUNDING_MW = 1e-11
_PER_ACTIVATION_UNIT = 1 / state.ACTIVATION_UNITS


@inline
def fcr_response(deviation: Any, deadband: Any, ramp_offset: Any, full: Any) -> Any:
    """The FCR response to a deviation: positive upward, and `response_span` at full activation.

    It keeps the type it is given. The ufuncs stop numba from widening int16, which would leave a
    quarter of the samples in each vector.
    """
    size = np.abs(deviation)
    level = np.subtract(min(size, full), ramp_offset)
    signed = np.negative(level) if deviation > 0 else level
    return signed if size > deadband else np.subtract(size, size)


@inner
def compute_responses(
    deviation: NDArray[np.int16], rules: Record, responses: NDArray[np.int16]
) -> None:
    """Fill in the FCR response to each deviation, in a loop of its own for whole int16 vectors."""
    keep_apart()
    use_wide_vectors()
    deadband = rules.deadband
    ramp_offset = rules.ramp_offset
    full = rules.full
    for index in range(len(deviation)):
        responses[index] = fcr_response(deviation[index], deadband, ramp_offset, full)


@inline
def response_span(rules: Record) -> int:
    return rules.full - rules.ramp_offset


@inline
def frr_mw(activation: Any, up_mw: float, down_mw: float) -> float:
    """The FRR power that an activation, in `ACTIVATION_UNITS`, calls of these capacities."""
    units = activation * 1.0
    return units * where(units > 0.0, up_mw * _PER_ACTIVATION_UNIT, down_mw * _PER_ACTIVATION_UNIT)


@inline
def request_mw(response: Any, activation: Any, unit_mw: float, sold: Sold) -> float:
    """The net request of FCR, FRR and the position. `unit_mw` is the FCR power of response 1."""
    of_frr_mw = frr_mw(activation, sold.frr_up_mw, sold.frr_down_mw)
    return response * unit_mw + of_frr_mw + sold.position_mw


@inline
def fcr_mw(fleet: Record, lane: int, chunk: Chunk, row: int) -> float:
    """The FCR capacity that a lane has sold for an MTU."""
    return chunk.market[row].fcr_mw * fleet.fcr_scale[lane]


@inline
def sold_in_schedule(chunk: Chunk, row: int) -> Sold:
    """The reserves and day-ahead position of an MTU's row, before any lane's `fcr_scale`."""
    market = chunk.market[row]
    return Sold(market.fcr_mw, market.frr_up_mw, market.frr_down_mw, market.day_ahead_mw)


@inline
def with_lane_fcr(fleet: Record, lane: int, sold: Sold) -> Sold:
    """Scale the FCR of `sold_in_schedule` to a lane's own capacity."""
    lane_fcr_mw = sold.fcr_mw * fleet.fcr_scale[lane]
    return Sold(lane_fcr_mw, sold.frr_up_mw, sold.frr_down_mw, sold.position_mw)


@inline
def fits_power(fleet: Record, lane: int, sold: Sold) -> bool:
    """Does every request that `sold` allows keep within the power limit of its direction?"""
    up_mw = sold.fcr_mw + (sold.frr_up_mw + sold.position_mw)
    down_mw = sold.fcr_mw + (sold.frr_down_mw - sold.position_mw)
    fits_up = up_mw <= fleet.max_discharge_mw[lane] + _ROUNDING_MW
    return fits_up & (down_mw <= fleet.max_charge_mw[lane] + _ROUNDING_MW)


@inline
def frr_capacities_mw(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, row: int
) -> tuple[float, float]:
    """A lane's FRR up and down in an MTU: the capacity sold, plus its voluntary bids."""
    up_mw = chunk.market[row].frr_up_mw
    down_mw = chunk.market[row].frr_down_mw
    if rules.voluntary_frr:
        up_mw += fleet.voluntary_up_mw[slot_of(chunk, row), lane]
        down_mw += fleet.voluntary_down_mw[slot_of(chunk, row), lane]
    return up_mw, down_mw


@inline
def sold_now(fleet: Record, lane: int, rules: Record, chunk: Chunk, row: int) -> Sold:
    """A lane's reserves and position in the open MTU, whose row is `row`."""
    up_mw, down_mw = frr_capacities_mw(fleet, lane, rules, chunk, row)
    return Sold(fcr_mw(fleet, lane, chunk, row), up_mw, down_mw, fleet.position_mw[lane])


@inline
def position_mw(fleet: Record, lane: int, chunk: Chunk, row: int) -> float:
    """The net sale of an MTU, intraday and day-ahead."""
    return fleet.trade_mw[slot_of(chunk, row), lane] + chunk.market[row].day_ahead_mw


@inline
def sold_ahead(fleet: Record, lane: int, rules: Record, chunk: Chunk, row: int) -> Sold:
    """A lane's reserves and position in any MTU of a window, by the trades and bids so far."""
    up_mw, down_mw = frr_capacities_mw(fleet, lane, rules, chunk, row)
    net_sale_mw = position_mw(fleet, lane, chunk, row)
    return Sold(fcr_mw(fleet, lane, chunk, row), up_mw, down_mw, net_sale_mw)


@inline
def add_trade(fleet: Record, lane: int, slot: int, sold_mw: float) -> None:
    fleet.trade_mw[slot, lane] += sold_mw
    fleet.trades_ahead_mw[lane] += sold_mw


@inline
def in_store_mwh(fleet: Record, lane: int) -> Energies:
    """The energy above the lower limit, and the room below the upper one."""
    soc_mwh = fleet.soc_mwh[lane]
    return Energies(soc_mwh - fleet.lo_mwh[lane], fleet.hi_mwh[lane] - soc_mwh)


@inline
def available_mwh(fleet: Record, lane: int) -> Energies:
    """Equations 7 and 8: what can be discharged and charged, at the grid connection."""
    held = in_store_mwh(fleet, lane)
    up_mwh = held.up_mwh * fleet.discharge_efficiency[lane]
    return Energies(up_mwh, held.down_mwh * fleet.per_charge_efficiency[lane])


@inline
def second_of_load(power_mw: float) -> Load:
    """The load of one second at this power."""
    return Load(where(abs(power_mw) > IDLE_MW, 1.0, 0.0), power_mw * power_mw)


@inline
def lost_mwh(fleet: Record, lane: int, seconds: float, load: Load) -> float:
    """What the store loses to self-discharge, standby, the no-load and the full-load loss."""
    no_load_mwh = fleet.no_load_mwh_per_s[lane] * load.active_s
    full_load_mwh = fleet.full_load_mwh_per_mw2s[lane] * load.squared_mw2s
    return fleet.leak_mwh_per_s[lane] * seconds + no_load_mwh + full_load_mwh


@inline
def load_loss_mw(fleet: Record, lane: int, power_mw: float) -> float:
    """The no-load and the full-load loss at a steady power."""
    return lost_mwh(fleet, lane, 0.0, second_of_load(power_mw)) * 3600


@inline
def soc_moves_mwh(fleet: Record, lane: int, flows: Flows, loss_mwh: float) -> tuple[float, float]:
    """By how much SOC falls, through discharging and `loss_mwh`, and rises through charging."""
    fall_mwh = flows.discharge_mws * HOURS_PER_S * fleet.per_discharge_efficiency[lane]
    rise_mwh = flows.charge_mws * HOURS_PER_S * fleet.charge_efficiency[lane]
    return fall_mwh + loss_mwh, rise_mwh


@inline
def set_soc(fleet: Record, lane: int, soc_mwh: float) -> None:
    """Set a lane's SOC, and update its lowest and highest so far."""
    fleet.soc_mwh[lane] = soc_mwh
    fleet.lowest_mwh[lane] = min(fleet.lowest_mwh[lane], soc_mwh)
    fleet.highest_mwh[lane] = max(fleet.highest_mwh[lane], soc_mwh)


@inline
def book_flows(fleet: Record, lane: int, flows: Flows) -> None:
    """Book the energy that was discharged and charged."""
    fleet.totals[TOTAL.discharged_mwh, lane] += flows.discharge_mws * HOURS_PER_S
    fleet.totals[TOTAL.charged_mwh, lane] += flows.charge_mws * HOURS_PER_S


@inline
def pay_grid_fee(fleet: Record, lane: int, charge_mws: float, fee_per_mwh: float) -> None:
    fleet.totals[TOTAL.paid_grid_fee, lane] -= charge_mws * HOURS_PER_S * fee_per_mwh
