"""The battery that closes a deficit."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from hertzbank.analyses.stress.stress import stress
from hertzbank.analyses.worst_case import static_bound_mwh
from hertzbank.datasets.errors import InputError, unwarned, warn
from hertzbank.scenario.scenario import Scenario, source_of

_SIZES = ("power_mw", "energy_mwh")
# Up to twice the FCR: there, one trade can make up for full activation.
_MORE_POWER = [0.05 * step for step in range(16)]  # Added to rules.power_factor.
_ENERGY_FACTORS = (1.0, 1.1)
_STRATEGIES = ("conservative", "active")


def unsized_scenario(sections: Mapping[str, Mapping[str, Any]], source: str) -> Scenario:
    """A scenario from the study's sections, with no size yet."""
    for key in _SIZES:
        if key in sections["battery"]:
            raise InputError(source, "the study finds this", "Remove it.", f"battery.{key}")
    battery = {**sections["battery"], **dict.fromkeys(_SIZES, 1)}
    return Scenario.from_dict({**sections, "battery": battery}, source)


def ler_battery(unsized: Scenario, deficit_mw: float) -> Scenario:
    """The power that the LER rules demand, and the static bound on the energy."""
    return _sized(unsized, deficit_mw, unsized.rules.power_factor, 1.0)


def proven_battery(unsized: Scenario, deficit_mw: float) -> Scenario | None:
    """The first of some ever larger batteries that passes the stress test."""
    with unwarned():  # Warnings would be about discarded sizes.
        tried = _candidates(unsized, deficit_mw)
        results = (stress(each, stop_at_failure=True) for each in tried)
        passed = next((result for result in results if result.compliant), None)
    if passed and (reason := passed.summary["ineligible_reason"]):
        warn(f"The battery for {deficit_mw:g} MW passes, but is not eligible. {reason}")
    return passed.scenario if passed else None


def _candidates(unsized: Scenario, deficit_mw: float) -> Iterator[Scenario]:
    strategy = unsized.strategy
    kinds = [strategy.kind] if "kind" in strategy.model_fields_set else _STRATEGIES
    for kind, energy_factor, more in product(kinds, _ENERGY_FACTORS, _MORE_POWER):
        trading = unsized.with_values({"strategy.kind": kind})
        yield _sized(trading, deficit_mw, unsized.rules.power_factor + more, energy_factor)


def _sized(
    unsized: Scenario, deficit_mw: float, power_factor: float, energy_factor: float
) -> Scenario:
    fcr_mw = _round_up(deficit_mw)
    power_mw = _round_up(power_factor * fcr_mw)
    rated = unsized.with_values({"reserves.fcr_mw": fcr_mw, "battery.power_mw": power_mw})
    if math.isinf(bound_mwh := static_bound_mwh(rated)):
        cause = "self-discharge takes all the usable energy"
        raise InputError(source_of(unsized), cause, "Lower it, or widen the SOC limits.", "battery")
    # The bound leaves out that a trade is rounded up by as much as a lot.
    battery, rules = rated.battery, rated.rules
    usable_share = (battery.soc_max - battery.soc_min) * battery.discharge_efficiency
    lot_mwh = rules.lot_mw * rules.mtu_minutes / 60 / usable_share
    return rated.with_values({"battery.energy_mwh": _round_up(energy_factor * bound_mwh + lot_mwh)})


def _round_up(value: float) -> float:
    return math.ceil(value * 10 - 1e-9) / 10
