"""The system's allocation: every plant's output, and so its reserve, by one objective.

Each objective is the least or the most of `Σ linear × P + square × P²`, which is convex.
"""

import time
from dataclasses import replace

import numpy as np

from hertzbank.datasets.errors import InputError
from hertzbank.solver import Floats, Indices, Infeasible, Model, OutOfTime, SolverError
from hertzbank.studies.inputs import listed
from hertzbank.studies.reserve_pricing.inputs import Case, Limits, Objective, PricingKeys
from hertzbank.studies.reserve_pricing.plant import Plant

PROOF_TOLERANCE = 1e-7  # Of the objective's spread between the plants' limits.
TOLERANCE_MW = 1e-6


def _model(limits: Limits, linear: Floats, square: Floats | float = 0.0) -> tuple[Model, Indices]:
    model = Model()
    output = model.variables(len(linear), limits.lowest_mw, limits.highest_mw, linear, square)
    model.add(model.constrain(lower=limits.load_mw, upper=limits.load_mw), 1, output)
    held = np.isfinite(limits.line_limit_mw)
    limit_mw, flow_mw = limits.line_limit_mw[held], limits.load_flow_mw[held]
    lines = model.constrain(lower=-limit_mw - flow_mw, upper=limit_mw - flow_mw)
    model.add(lines[:, None], limits.factors[held], output)
    return model, output


def minimise(limits: Limits, linear: Floats, square: Floats | float = 0.0) -> Floats:
    model, output = _model(limits, linear, square)
    return model.solve().values[output]


def maximise(limits: Limits, linear: Floats, square: Floats, time_limit_s: float) -> Floats:
    """The global maximum, with proof.

    A parabola lies under its chords. So the maximum over chords, a mixed-integer program, is an
    upper bound, and the true value at that point a lower one. Each round breaks the chords at
    that point, until the bounds meet.
    """
    deadline_s = time.monotonic() + time_limit_s
    width_mw = limits.highest_mw - limits.lowest_mw
    spread = (np.abs(linear) + 2 * square * limits.highest_mw) @ width_mw
    tolerance = PROOF_TOLERANCE * max(float(spread), 100.0)
    breaks = [np.unique(ends) for ends in zip(limits.lowest_mw, limits.highest_mw, strict=True)]
    best_mw, best = limits.lowest_mw, -np.inf
    while True:
        point_mw, bound = _maximise_over_chords(limits, linear, square, breaks, deadline_s)
        # Climbing the tangent loses nothing, and ends exactly on a corner of the limits.
        corner_mw = minimise(limits, -(linear + 2 * square * point_mw))
        value = float(linear @ corner_mw + square @ corner_mw**2)
        if value > best:
            best_mw, best = corner_mw, value
        between = [i for i, known in enumerate(breaks) if np.abs(known - point_mw[i]).min() > 1e-6]
        if bound - best <= tolerance or not between:
            return best_mw
        for index in between:
            breaks[index] = np.union1d(breaks[index], point_mw[index])


def _maximise_over_chords(
    limits: Limits, linear: Floats, square: Floats, breaks: list[Floats], deadline_s: float
) -> tuple[Floats, float]:
    model, output = _model(limits, linear)
    for variable, curvature, points_mw in zip(output, square, breaks, strict=True):
        lengths_mw = np.diff(points_mw)
        filled = model.variables(len(lengths_mw), upper=1, cost=curvature * np.diff(points_mw**2))
        total = model.constrain((1, variable), lower=points_mw[0], upper=points_mw[0])
        model.add(total, -lengths_mw, filled)
        # A chord may be entered only once the one before it is full.
        entered = model.variables(len(filled[1:]), upper=1, integer=True)
        model.constrain((1, filled[:-1]), (-1, entered), lower=0)
        model.constrain((1, filled[1:]), (-1, entered), upper=0)
    left_s = deadline_s - time.monotonic()
    solution = model.solve(maximise=True, time_limit_s=max(left_s, 0.0))
    if left_s <= 0 or not solution.optimal:
        raise OutOfTime
    return solution.values[output], solution.bound + float(square @ limits.lowest_mw**2)


def coefficients(plant: Plant, case: Case, objective: Objective) -> tuple[float, float]:
    """The objective's terms in P and P², with the reserve price of equation 10 put in.

    With `c_R = c_g − β − 2γP`, the payment `c_g P + c_R (Pmax − P)` becomes
    `c_R Pmax + βP + 2γP²`, and `c_R` rises by `2γ × markup` a MW, or falls by `2γ` at a set price.
    """
    linear, square = plant.linear_cost, plant.quadratic_cost
    if objective == "least_cost":
        return linear, square
    reserve_slope = 2 * square * (-1 if case.markup is None else case.markup)
    if objective == "least_payment":
        return reserve_slope * plant.max_mw + linear, 2 * square
    return reserve_slope * plant.max_mw, square


def allocate(keys: PricingKeys, case: Case, limits: Limits, objective: Objective) -> Floats:
    """The outputs, under limits that are known to be feasible."""
    linear, square = np.array([coefficients(plant, case, objective) for plant in keys.plants]).T
    try:
        if objective == "most_benefit":
            return maximise(limits, linear, square, keys.time_limit_s)
        return minimise(limits, linear, square)
    except OutOfTime:
        cause = f"the most benefit was not proved within {keys.time_limit_s:g} s"
        remedy = "Raise time_limit_s, or merge plants: about 30 are the practical limit."
        raise InputError("", cause, remedy) from None
    except SolverError as error:
        raise InputError("", str(error), "Check the units of the costs and limits.") from None


def is_feasible(limits: Limits) -> bool:
    try:
        minimise(limits, np.zeros(len(limits.lowest_mw)))
    except Infeasible:
        return False
    return True


def check_feasible(keys: PricingKeys, limits: Limits) -> None:
    """Name the limit that cannot be met."""
    load = f"the load of {limits.load_mw:g} MW"
    if limits.load_mw > (most_mw := limits.highest_mw.sum()) + TOLERANCE_MW:
        cause = f"{load} exceeds the {most_mw:g} MW that the plants can give"
        raise InputError("", cause, "Lower the load or reserve_min_mw, or add a plant.")
    if limits.load_mw < (least_mw := limits.lowest_mw.sum()) - TOLERANCE_MW:
        cause = f"{load} is below the {least_mw:g} MW that the plants must give"
        raise InputError("", cause, "Lower min_mw, raise reserve_max_mw, or remove a plant.")
    spare_mw = sum(plant.max_mw for plant in keys.plants) - limits.load_mw
    if spare_mw < keys.required_reserve_mw - TOLERANCE_MW:
        cause = f"{load} leaves {spare_mw:g} MW of reserve, not {keys.required_reserve_mw:g}"
        raise InputError("", cause, "Lower required_reserve_mw or the load, or add a plant.")
    if not is_feasible(limits):
        lines = listed([keys.lines[index].name for index in _lines_at_fault(limits)])
        cause = f"no allocation meets {load} within the limit of {lines}"
        raise InputError("", cause, "Raise limit_mw, or move load or plants.")


def _lines_at_fault(limits: Limits) -> list[int]:
    """A set of line limits that cannot be met together, though any fewer of them can."""
    for index in np.flatnonzero(np.isfinite(limits.line_limit_mw)):
        relaxed = replace(limits, line_limit_mw=limits.line_limit_mw.copy())
        relaxed.line_limit_mw[index] = np.inf
        if not is_feasible(relaxed):
            limits = relaxed
    return np.flatnonzero(np.isfinite(limits.line_limit_mw)).tolist()
