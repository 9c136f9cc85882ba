"""Saying why a plan sells none of a reserve, where the cause is the size of a bid."""

import math
from collections.abc import Sequence

from hertzbank.analyses.plan.fleet_program import FleetProgram
from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.program import Stretch
from hertzbank.analyses.plan.rates import RESERVE_NAMES
from hertzbank.datasets.errors import warn
from hertzbank.solver import SolverError

_NOISE_MW = 1e-6


def warn_if_no_bid_fits(problem: Problem, units: Sequence[Unit]) -> None:
    """For batteries that bid together, once they are planned."""
    bid_mw, names = problem.options.bid_mw, ", ".join(unit.name for unit in units)
    for row, product in enumerate(RESERVE_NAMES):
        offering = [unit for unit in units if unit.free[row]]
        if not offering or any(unit.sold_mw[row].any() for unit in offering):
            continue
        if (most_mw := _largest_bid_mw(problem, offering, row)) >= bid_mw:
            continue
        remedy = "Sell less in [reserves], or give the battery more power or energy."
        if fitting_mw := math.floor(most_mw * 1000) / 1000:
            remedy = f"If the market allows it, lower plan.bid_mw to {fitting_mw:g} or less."
        warn(
            f"{names}: no bid of {product} fits, so none is sold. plan.bid_mw is {bid_mw:g}, and "
            f"power and energy leave room for {fitting_mw:g} MW. {remedy}"
        )


def _largest_bid_mw(problem: Problem, units: Sequence[Unit], row: int) -> float:
    """If bids need not be whole, and prices do not matter. It stops at a day on which one fits."""
    socs_mwh, most_mw = [unit.soc_mwh(slice(None), unit.initial_mwh) for unit in units], 0.0
    for first, stop in problem.periods.days():
        so_far_mwh = [soc_mwh[:, : first + 1] for soc_mwh in socs_mwh]
        fleet = FleetProgram(problem, units, Stretch(first, first, stop), so_far_mwh, earning=False)
        bids = fleet.model.variables(stop - first, cost=1)
        shares = [(1, program.sold[row]) for program in fleet.programs]
        fleet.model.constrain((-1, bids), *shares, lower=0, upper=0)
        try:
            most_mw = max(most_mw, fleet.model.solve(maximise=True).values[bids].max() + _NOISE_MW)
        except SolverError:  # Nothing is known then, and the plan itself stands.
            return math.inf
        if most_mw >= problem.options.bid_mw:
            break
    return most_mw
