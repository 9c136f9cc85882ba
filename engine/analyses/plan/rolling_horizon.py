"""Solving a plan day by day."""

from collections.abc import Callable, Hashable, Iterator, Sequence

import numpy as np

from hertzbank.analyses.plan.conflicts import conflict
from hertzbank.analyses.plan.fleet_program import FleetProgram
from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.program import Stretch
from hertzbank.analyses.plan.rates import BUY, DOWN, FCR, RESERVES, SELL, UP
from hertzbank.analyses.plan.stored_energy import count_worth, worth_at
from hertzbank.datasets.errors import InputError
from hertzbank.datasets.time.utc import iso
from hertzbank.solver import Floats, Infeasible, OutOfTime, Solution, SolverError

_DIGITS = 10  # Finer than the strategy's tolerance, and than that of the power rating.


def stretches(problem: Problem) -> Iterator[Stretch]:
    """A day and its look-ahead at a time, until the look-ahead reaches the end."""
    count = len(problem.periods)
    ahead = round(problem.options.lookahead_hours / problem.periods.mtu_h)
    for first, firm in problem.periods.days():
        if firm + ahead >= count:
            yield Stretch(first, count, count)
            return
        yield Stretch(first, firm, firm + ahead)


class Search:
    """Fills in the schedules of batteries that bid together."""

    def __init__(self, problem: Problem, units: Sequence[Unit]) -> None:
        self._problem, self._units = problem, units
        stops = {stretch.stop for stretch in stretches(problem)} - {len(problem.periods)}
        self._worths = [worth_at(problem, unit, stops) for unit in units]
        # A second run, after a repair, solves only the days whose inputs have changed.
        self._solved: dict[Hashable, tuple[Solution, list[Floats]]] = {}

    def run(self, progress: Callable[[float], None]) -> list[Solution]:
        """Plan every day; `progress` gets the share that is done."""
        problem, solutions = self._problem, []
        socs_mwh = [unit.initial_mwh[:, None] for unit in self._units]
        for stretch in stretches(problem):
            key = (stretch, *map(self._inputs, self._units, [stretch] * len(socs_mwh), socs_mwh))
            if key not in self._solved:
                self._solved[key] = self._solve(stretch, socs_mwh)
            solution, schedules_mw = self._solved[key]
            solutions.append(solution)
            for index, unit in enumerate(self._units):
                firm = slice(stretch.first, stretch.firm)
                unit.sold_mw[unit.free, firm] = schedules_mw[index][unit.free]
                later_mwh = unit.soc_mwh(firm, socs_mwh[index][:, -1])
                joined_mwh = np.hstack([socs_mwh[index], later_mwh[:, 1:]])
                socs_mwh[index] = joined_mwh[:, -problem.window.reach :]
            progress(stretch.firm / len(problem.periods))
        return solutions

    def _inputs(self, unit: Unit, stretch: Stretch, soc_mwh: Floats) -> Hashable:
        before_mw = unit.sold_mw[:, : stretch.first][:, -self._problem.window.reach :]
        arrays = (soc_mwh.round(_DIGITS), before_mw, unit.most_mw[:, stretch.first : stretch.stop])
        return unit.has_held_reserves(stretch.first), *(array.tobytes() for array in arrays)

    def _solve(self, stretch: Stretch, socs_mwh: list[Floats]) -> tuple[Solution, list[Floats]]:
        problem = self._problem
        fleet = FleetProgram(problem, self._units, stretch, socs_mwh)
        for program, worths in zip(fleet.programs, self._worths, strict=True):
            if stretch.stop in worths:
                count_worth(program, worths[stretch.stop])
        try:
            try:
                solution = fleet.solve()
            except Infeasible:
                raise conflict(problem, self._units, stretch, socs_mwh) from None
        except SolverError as error:
            late = isinstance(error, OutOfTime)
            remedy = "Raise plan.time_limit_seconds." if late else "Check the prices and sizes."
            place = f"the day from {iso(problem.periods.edges_s[stretch.first])}"
            raise InputError(problem.file.source, str(error), remedy, place) from None
        sold_mw = np.array([solution.values[p.sold[:, p.firm]] for p in fleet.programs])
        return solution, list(_clean(sold_mw, self._units, problem.options.bid_mw))


def _clean(sold_mw: Floats, units: Sequence[Unit], bid_mw: float) -> Floats:
    """The solver misses its rules by up to 1e-6. Make bids whole, and keep the power rating.

    `sold_mw` is by battery, row and MTU.
    """
    sold_mw, free = np.maximum(sold_mw, 0.0), np.array([unit.free for unit in units])[..., None]
    bids_mw = (sold_mw * free)[:, RESERVES].sum(axis=0)
    scale = (bids_mw / bid_mw).round() * bid_mw / np.where(bids_mw > 0, bids_mw, 1.0)
    sold_mw[:, RESERVES] *= np.where(free[:, RESERVES], scale, 1.0)
    for unit, own_mw in zip(units, sold_mw, strict=True):
        own_mw[[BUY, SELL]] -= own_mw[[BUY, SELL]].min(axis=0)
        limits = unit.battery.limits
        ways = (UP, SELL, limits.max_discharge_mw), (DOWN, BUY, limits.max_charge_mw)
        for frr, trade, limit_mw in ways:
            for row in (each for each in (trade, frr, FCR) if unit.free[each]):  # The trade first.
                spare_mw = limit_mw - own_mw[[FCR, frr, trade]].sum(axis=0)
                own_mw[row] = np.maximum(own_mw[row] + np.minimum(spare_mw, 0.0), 0.0)
    return sold_mw.round(_DIGITS) + 0.0
