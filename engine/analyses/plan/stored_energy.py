"""What the energy that is left at the end of a look-ahead is worth.

If it were worth nothing, each day would sell it at any price, and a later day buy it back.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.program import UnitProgram
from hertzbank.analyses.plan.rates import BUY, DOWN, FCR, SELL, UP
from hertzbank.solver import Floats


class Worth(NamedTuple):
    """The worth of a stored MWh from each SOC edge to the next. It falls as the store fills."""

    edges_mwh: Floats
    per_mwh: Floats


def worth_at(problem: Problem, unit: Unit, mtus: Collection[int]) -> dict[int, Worth]:
    """At the start of these MTUs: what day-ahead trades alone make of it, up to the plan's end."""
    if not (mtus and unit.free[BUY]):
        return {}
    battery, block = unit.battery, problem.blocks[BUY]
    lo_mwh = battery.limits.min_soc_mwh
    hi_mwh = battery.limits.max_soc_mwh
    profit = [unit.rates.expected_profit(row, slice(None)) for row in (BUY, SELL)]
    profit = [(np.bincount(block, each) / np.bincount(block))[block] for each in profit]
    stored_mwh = unit.rates.stored_mwh[0, [BUY, SELL]]
    prices = -np.array(profit) / stored_mwh  # Of a stored MWh, bought and sold.
    held_mw = unit.sold_mw * ~unit.free[:, None]
    room_mw = np.maximum(0.0, unit.limits_mw[::-1] - held_mw[FCR] - held_mw[[DOWN, UP]])
    if (cycles := problem.file.strategy.max_cycles_per_day) is not None:
        room_mw[1] = _best_sales_mw(problem, profit[1], room_mw[1], cycles * battery.energy_mwh)
    moves_mwh = np.abs(stored_mwh) * room_mw
    final = battery.soc_initial if battery.soc_final is None else battery.soc_final
    edges_mwh = np.array([lo_mwh, max(lo_mwh, final * battery.energy_mwh), hi_mwh])
    # What the final SOC needs must be bought, so it is worth more than any price.
    worth, found = Worth(edges_mwh, np.array([np.abs(prices).max() + 1, 0.0])), {}
    for mtu in reversed(range(min(mtus), len(block))):
        worth = _an_mtu_earlier(worth, prices[:, mtu], moves_mwh[:, mtu], unit.kept_share)
        if mtu in mtus:
            found[mtu] = worth
    return found


def _best_sales_mw(problem: Problem, profit: Floats, room_mw: Floats, cap_mwh: float) -> Floats:
    """Under a cap, only each day's dearest MTUs can take a sale."""
    allowed_mw, cap_mw = np.zeros_like(room_mw), cap_mwh / problem.periods.mtu_h
    for first, stop in problem.periods.days():
        order = first + np.argsort(-profit[first:stop], kind="stable")
        allowed_mw[order] = np.diff(np.minimum(room_mw[order].cumsum(), cap_mw), prepend=0.0)
    return allowed_mw


def _an_mtu_earlier(later: Worth, prices: Floats, moves_mwh: Floats, kept_share: float) -> Worth:
    """A stored MWh may also spare this MTU's purchase, or serve its sale: the best use is first."""
    lo_mwh, hi_mwh = later.edges_mwh[[0, -1]]
    per_mwh = np.concatenate([later.per_mwh, prices])
    order = np.argsort(-per_mwh, kind="stable")
    widths_mwh = np.concatenate([np.diff(later.edges_mwh), moves_mwh])[order]
    tops_mwh = ((lo_mwh - moves_mwh[0] + widths_mwh.cumsum()) / kept_share).clip(lo_mwh, hi_mwh)
    tops_mwh[-1] = hi_mwh
    inside = np.diff(tops_mwh, prepend=lo_mwh) > 0
    return Worth(np.append(lo_mwh, tops_mwh[inside]), per_mwh[order][inside] * kept_share)


def count_worth(program: UnitProgram, worth: Worth) -> None:
    """Add it to the objective. It counts from the first SOC, so that the gap is one of profit."""
    model, start_mwh = program.model, program.unit.initial_mwh[0]
    bottoms_mwh, tops_mwh = worth.edges_mwh[:-1], worth.edges_mwh[1:]
    filled_mwh = start_mwh.clip(bottoms_mwh, tops_mwh)
    cost = program.probabilities[:, None] * worth.per_mwh
    gains = model.variables(cost.shape, bottoms_mwh - filled_mwh, tops_mwh - filled_mwh, cost)
    rows = model.constrain((1, program.soc[:, -1]), lower=start_mwh, upper=start_mwh)
    model.add(rows[:, None], -1, gains)
