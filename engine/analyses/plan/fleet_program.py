"""The program of the batteries that bid together, and the search for its either-or rules."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.program import Stretch, UnitProgram
from hertzbank.analyses.plan.rates import BUY, DOWN, FCR, RESERVES, SELL, UP
from hertzbank.analyses.plan.safe_range import keep_safe_range
from hertzbank.solver import Floats, Model, Solution

_NOISE = 1e-7
_COVER_SHARE = 0.5  # Of a window's worst case; the rest is left for the activation itself.


class Switches:
    """No battery buys and sells at once, or sells on the strength of a purchase's losses.

    But for `robust`, a strategy counts a purchase in full toward a later sale in the same window.
    Once activation has moved SOC off the plan, it would so notice too late that the sale lacks what
    the purchase lost. Such a sale is allowed only where energy kept for reserves covers the loss.

    These either-or rules are added only where a solution breaks them. Few MTUs need them, and a
    switch in every MTU would make the search much slower.
    """

    def __init__(self, program: UnitProgram) -> None:
        self._program = program
        self._sells = np.full(program.count, -1)
        self._guarded = np.zeros(program.count, bool)
        self._drifted = program.unit.has_held_reserves(program.stretch.first)
        battery, window = program.battery, program.problem.window
        loss = 1 - battery.charge_efficiency * battery.discharge_efficiency
        self._exposure_hours = {
            BUY: loss * window.hours,
            FCR: -_COVER_SHARE * window.fcr_hours.min(axis=0),
            UP: -_COVER_SHARE * window.hours,
        }

    def tighten(self, values: Floats) -> bool:
        """Add the rules that a solution breaks, and say whether there were any."""
        program = self._program
        if not program.unit.free[BUY]:
            return False
        buying, selling = (values[program.sold[[BUY, SELL]]] > _NOISE) & program.firm
        both = buying & selling & (self._sells < 0)
        if program.problem.keeps_safe_range and both.any():
            # Wherever a purchase is paid for, the next solution would waste energy instead.
            is_paid = program.unit.rates.expected_profit(BUY, program.now) > 0
            both |= is_paid & program.firm & (self._sells < 0)
        if not program.problem.keeps_face_value:
            self._choose_direction(both)
            return bool(both.any())
        exposed = self._uncovered(values) & program.firm & ~self._guarded
        # If one sale needs a guard, the next solution would move it to a neighbour.
        exposed &= (exposed & selling).any()
        self._choose_direction((both | exposed) & (self._sells < 0))
        self._guard_sales(exposed)
        return bool((both | exposed).any())

    def _uncovered(self, values: Floats) -> NDArray[np.bool_]:
        program = self._program
        exposure_mwh = np.zeros(program.count)
        for row, hours in self._exposure_hours.items():
            exposure_mwh += values[program.windows(row)] @ hours
        drifts = self._drifted | (values[program.sold[RESERVES]].sum(axis=0).cumsum() > _NOISE)
        return (exposure_mwh > _NOISE) & drifts

    def _choose_direction(self, mtus: NDArray[np.bool_]) -> None:
        program, model = self._program, self._program.model
        sold, power_mw = program.sold, program.battery.power_mw
        sells = self._sells[mtus] = model.variables(int(mtus.sum()), upper=1, integer=True)
        model.constrain((1, sold[SELL, mtus]), (-power_mw, sells), upper=0)
        model.constrain((1, sold[BUY, mtus]), (power_mw, sells), upper=power_mw)

    def _guard_sales(self, mtus: NDArray[np.bool_]) -> None:
        program, model = self._program, self._program.model
        power_mw = program.battery.power_mw
        drifts = model.variables(int(mtus.sum()), self._drifted, 1, integer=True)
        for drift, mtu in zip(drifts, np.flatnonzero(mtus), strict=True):
            bids = np.unique(program.sold[RESERVES, : mtu + 1])
            model.constrain((1, bids), (-power_mw, drift), upper=0)
        most_mwh = power_mw * self._exposure_hours[BUY].sum()
        both_on = (most_mwh, self._sells[mtus]), (most_mwh, drifts)
        rows = model.constrain(*both_on, upper=2 * most_mwh)
        for row, hours in self._exposure_hours.items():
            model.add(rows[:, None], hours, program.windows(row)[mtus])
        self._guarded |= mtus


class FleetProgram:
    """The program of the batteries that bid together.

    `socs_mwh` has, for each battery, the SOC of each scenario up to the stretch's start.
    """

    def __init__(
        self,
        problem: Problem,
        units: Sequence[Unit],
        stretch: Stretch,
        socs_mwh: Sequence[Floats],
        earning: bool = True,
    ) -> None:
        self.model, self._options = Model(), problem.options
        self.programs = [
            UnitProgram(self.model, problem, unit, stretch, soc_mwh, earning)
            for unit, soc_mwh in zip(units, socs_mwh, strict=True)
        ]
        for program in self.programs if problem.keeps_safe_range else ():
            keep_safe_range(program)
        for row in (FCR, UP, DOWN):
            self._bid_whole(row)

    def _bid_whole(self, row: int) -> None:
        """In each block, the batteries' shares add up to a whole number of bids."""
        shares = [np.unique(p.sold[row, p.firm]) for p in self.programs if p.unit.free[row]]
        if shares:
            bids = self.model.variables(len(shares[0]), integer=True)
            terms = [(1, share) for share in shares]
            self.model.constrain((-self._options.bid_mw, bids), *terms, lower=0, upper=0)

    def solve(self) -> Solution:
        switches = [Switches(program) for program in self.programs]
        gap, time_limit_s = self._options.gap, self._options.time_limit_seconds
        while True:
            solution = self.model.solve(maximise=True, gap=gap, time_limit_s=time_limit_s)
            if not sum(each.tighten(solution.values) for each in switches):
                return solution
