"""The battery that closes a deficit."""

import math
from collections.abc import Mapping
from typing import Any

from hertzbank.bounds import static_bound_mwh
from hertzbank.datasets.errors import InputError
from hertzbank.scenario import Scenario

_SIZES = ("power_mw", "energy_mwh")


def template(
    battery: Mapping[str, Any], rules: Mapping[str, Any], nominal_hz: float, source: str
) -> Scenario:
    """A scenario with the study's battery keys and rules, and no size yet."""
    for key in _SIZES:
        if key in battery:
            raise InputError(source, "the study finds this", "Remove it.", f"battery.{key}")
    keys = {"battery": {**battery, **dict.fromkeys(_SIZES, 1)}, "rules": rules}
    return Scenario.from_dict({"data": {"nominal_hz": nominal_hz}, **keys}, source)


def closing_battery(unsized: Scenario, deficit_mw: float) -> Scenario:
    fcr_mw = _round_up(deficit_mw)
    sized = unsized.with_values({"reserves.fcr_mw": fcr_mw, "battery.power_mw": 2 * fcr_mw})
    return sized.with_values({"battery.energy_mwh": _round_up(static_bound_mwh(sized))})


def _round_up(value: float) -> float:
    return math.ceil(value * 10 - 1e-9) / 10
