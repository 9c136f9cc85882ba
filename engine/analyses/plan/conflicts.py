"""Which rules a given schedule breaks, and which ones no schedule can keep together."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from hertzbank.analyses.plan.fleet_program import FleetProgram
from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.program import Stretch
from hertzbank.datasets.errors import InputError
from hertzbank.datasets.time.utc import iso
from hertzbank.solver import Floats

_TOLERANCE = 1e-6
# Each rule's name in results, its unit, and its words.
RULES = {
    "soc_min": ("MWh", "the lower SOC limit"),
    "soc_max": ("MWh", "the upper SOC limit"),
    "soc_final": ("MWh", "the final SOC"),
    "power": ("MW", "the power rating"),
    "restoring_power": ("MW", "the power to trade activation back"),
    "worst_case_up": ("MWh", "the energy for the upward worst case"),
    "worst_case_down": ("MWh", "the room for the downward worst case"),
    "safe_energy": ("MWh", "the safe energy"),
    "trading_power": ("MW", "the power for the robust strategy's trades"),
    "eligible_power": ("MW", "the power that a seller must have"),
    "eligible_energy": ("MWh", "the energy that a seller must have"),
    "max_cycles": ("MWh", "the cap on a day's sales (strategy.max_cycles_per_day)"),
}


@dataclass(frozen=True)
class Breach:
    battery: str
    rule: str
    first: str
    mtus: int
    most: float
    unit: str

    def __str__(self) -> str:
        words = RULES[self.rule][1]
        return f"{words} is missed by up to {self.most:.4g} {self.unit}, first at {self.first}"


def find_breaches(
    problem: Problem,
    units: Sequence[Unit],
    stretch: Stretch,
    socs_mwh: Sequence[Floats],
    rules: Collection[str],
) -> list[Breach]:
    """What the schedule that comes closest to keeping `rules` still breaks."""
    fleet = FleetProgram(problem, units, stretch, socs_mwh, earning=False)
    limits = [limit for program in fleet.programs for limit in program.limits]
    slacks = [fleet.model.variables(each.rows.shape, cost=-(each.rule in rules)) for each in limits]
    for limit, slack in zip(limits, slacks, strict=True):
        fleet.model.add(limit.rows, -1, slack)
    values, breaches = fleet.solve().values, []
    for limit, slack in zip(limits, slacks, strict=True):
        missed = np.atleast_2d(values[slack]).max(axis=0)
        if limit.rule in rules and (mtus := np.flatnonzero(missed > _TOLERANCE)).size:
            mtus = np.unique(np.maximum(limit.first + mtus, 0))  # The start must be ready too.
            first, unit = iso(problem.periods.edges_s[mtus[0]]), RULES[limit.rule][0]
            most = float(missed.max())
            breaches.append(Breach(limit.battery, limit.rule, first, len(mtus), most, unit))
    return breaches


def conflict(
    problem: Problem, units: Sequence[Unit], stretch: Stretch, socs_mwh: Sequence[Floats]
) -> InputError:
    """The error for an infeasible stretch. It names rules of which none can be left out."""
    rules = list(RULES)
    for rule in RULES:
        others = [other for other in rules if other != rule]
        if find_breaches(problem, units, stretch, socs_mwh, others):
            rules = others
    breaches = find_breaches(problem, units, stretch, socs_mwh, rules)
    broken = [unit for unit in units if any(each.battery == unit.name for each in breaches)]
    kept = " together with ".join(RULES[rule][1] for rule in rules)
    cause = f"no plan for {', '.join(unit.name for unit in broken or units)} keeps {kept}"
    remedies = ["Change the battery's size, SOC keys or plan.products"]
    now = slice(stretch.first, stretch.stop)
    if held := [unit.describe_held(now) for unit in broken if unit.describe_held(now)]:
        cause += f", given what is already sold ({'; '.join(held)})"
        remedies.append("sell less in [reserves]")
    if stretch.first:
        remedies.append("raise plan.lookahead_hours, so that earlier days prepare for it")
    cause += f". At best, {'; '.join(map(str, breaches))}"
    period = " to ".join(iso(problem.periods.edges_s[edge]) for edge in (now.start, now.stop))
    return InputError(problem.file.source, cause, ", or ".join(remedies) + ".", period)
