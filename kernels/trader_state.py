"""The record that a battery's trader works on. A day's prices reach it only once they are known."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.state import SLOTS, numbered, record

# What becomes known of each MTU. `clock_s` is its start on the market's clock, and `until` is one
# past the last MTU that is known when it is traded, counted from 1970; −∞ with no forecast.
KNOWN = numbered(
    "price intraday_fee grid_fee fcr_mw frr_up_mw frr_down_mw day_ahead_mw clock_s until"
)
KNOWN_ROWS = 160  # From noon to the end of the next day, with a clock change or two.
GUESSED_S = 12 * 3600  # The arbitrage trader repeats so much of the last known day.

# The arbitrage trader's plan for an MTU. A trade goes from the largest purchase to the largest
# sale in three legs, which meet where the trade, and the position, change sign.
LEGS = 3
STEP = numbered("floor_mwh ceiling_mwh rise_mwh least_mw")
PATH = numbered("trade_mw soc_mwh")
LEG = numbered("width_mwh mw_per_mwh value sells target_mwh")
_STEPS = KNOWN_ROWS + GUESSED_S // 900


class Situation(NamedTuple):
    """What a trader knows at a decision. Power above zero is a sale. See docs/trading.md.

    Attributes:
        time_s: The time of the decision, since 1970 in UTC. [s]
        start_s: The start of the MTU that is traded, likewise. [s]
        hour: That start on the market's clock: 18.25 is a quarter past six. [hours]
        mtu_h: The length of an MTU. [hours]
        power_mw: The power rating. [MW]
        energy_mwh: The rated energy. [MWh]
        soc_mwh: The energy stored now. [MWh]
        planned_soc_mwh: SOC at `start_s`, after the trades made and with no activation. [MWh]
        sold_today_mwh: The wanted sales of that MTU's market day so far. [MWh]
        least_mw: The low end of the safe range, within the power that is left. [MW]
        most_mw: Its high end. [MW]
        trades_mw: The net sale of each MTU from now until `start_s`. [MW]
        prices: The forecast from `start_s` on, as far as it is known. [currency/MWh]
    """

    time_s: int
    start_s: int
    hour: float
    mtu_h: float
    power_mw: float
    energy_mwh: float
    soc_mwh: float
    planned_soc_mwh: float
    sold_today_mwh: float
    least_mw: float
    most_mw: float
    trades_mw: NDArray[np.float64]
    prices: NDArray[np.float64]


# One for each battery. What every decision touches comes first, in few cache lines.
TRADER = record(
    times=("i8", "time_s start_s"),
    situation=("f8", " ".join(Situation._fields[2:-2])),
    # Column 0 of `known` is `first_mtu`, and the traded MTU is in column `traded`.
    places=("i8", "first_mtu known_count traded trade_count"),
    answer=("f8", "answer_mw"),
    marks=("i8", "day has_failed"),
    planned=("i8", "planned_mtu planned_day"),
    terms=("f8", "wear_cost_per_mwh max_cycles_per_day penalty_per_mwh"),
    trades=(("f8", SLOTS), "trades_mw"),
    ahead=(("f8", SLOTS), "wanted_mw granted_mw"),
    known=(("f8", (len(KNOWN), KNOWN_ROWS)), "known"),
    columns=(("u2", _STEPS + 2 * SLOTS + 64), "columns"),
    steps=(("f8", (_STEPS, len(STEP))), "steps"),
    legs=(("f8", (_STEPS, LEGS, len(LEG))), "legs"),
    paths=(("f8", (3, KNOWN_ROWS, len(PATH))), "paths"),  # The one tried, and the nearest two.
    curves=(("f8", (_STEPS * LEGS + 1, 2)), "curve saved_curve"),
)


class Trading(NamedTuple):
    """What a fleet needs for its wanted trades in a chunk. With no `traders` there are none."""

    traders: NDArray[Any]
    callback: int  # The trader's address; with 0, the schedule gives the wanted trades.
    outlook: NDArray[np.float64]  # A row for each of KNOWN, and a column an MTU of the chunk.
    wanted_mw: NDArray[np.float64]  # The trader's answers by MTU, for a fleet of one; or empty.
