"""The program of the batteries that bid together."""

from collections.abc import Sequence

import numpy as np

from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.program import Stretch, UnitProgram
from hertzbank.analyses.plan.rates import DOWN, FCR, UP
from hertzbank.analyses.plan.switches import Switches
from hertzbank.solver import Floats, Model, Solution


class FleetProgram:
    """`socs_mwh` has, for each battery, the SOC of each scenario up to the stretch's start."""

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
        while True:
            solution = self.model.solve(
                maximise=True, gap=self._options.gap, time_limit_s=self._options.time_limit_seconds
            )
            if not sum(each.tighten(solution.values) for each in switches):
                return solution
