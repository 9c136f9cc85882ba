"""The system's allocation: every plant's output, and so its reserve, by one objective."""

from dataclasses import replace

import numpy as np

from hertzbank.datasets.errors import InputError
from hertzbank.solver import Floats, Infeasible, OutOfTime, SolverError
from hertzbank.studies.inputs import listed
from hertzbank.studies.reserve_pricing.inputs import Case, Flows, Objective, PricingKeys
from hertzbank.studies.reserve_pricing.optimum import Limits, least, most
from hertzbank.studies.reserve_pricing.plant import Plant

TOLERANCE_MW = 1e-6


def energy_price(case: Case, plant: Plant, output_mw: float) -> float:
    if case.energy_price is None:
        return (1 + (case.markup or 0.0)) * plant.marginal_cost(output_mw)
    prices = case.energy_price
    return prices[plant.name] if isinstance(prices, dict) else prices


def limits_of(keys: PricingKeys, flows: Flows, case: Case) -> Limits:
    line_limits_mw = [case.limit_mw.get(line.name, line.limit_mw) for line in keys.lines]
    return Limits(
        lowest_mw=np.array([plant.lowest_mw for plant in keys.plants]),
        highest_mw=np.array([plant.highest_mw for plant in keys.plants]),
        load_mw=sum(load.load_mw for load in keys.loads),
        factors=flows.factors,
        load_flow_mw=flows.load_flow_mw,
        line_limit_mw=np.array([np.inf if mw is None else mw for mw in line_limits_mw]),
    )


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
            return most(limits, linear, square, keys.time_limit_s)
        return least(limits, linear, square)
    except OutOfTime:
        cause = f"the most benefit was not proved within {keys.time_limit_s:g} s"
        remedy = "Raise time_limit_s, or merge plants: about 30 are the practical limit."
        raise InputError("", cause, remedy) from None
    except SolverError as error:
        raise InputError("", str(error), "Check the units of the costs and limits.") from None


def is_feasible(limits: Limits) -> bool:
    try:
        least(limits, np.zeros(len(limits.lowest_mw)))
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
