"""What scenarios may share: their data, a fleet, or one lane of it. `_SCOPES` says it once."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import BAND_KEYS
from hertzbank.simulation.market import Market
from hertzbank.simulation.parameters import fcr_scale
from hertzbank.simulation.sales import Sales


class Scope(IntEnum):
    """What another value of a key needs of its own, from the dearest to the cheapest."""

    DATA = 0
    FLEET = 1
    SETTING = 2  # A lane, and the checks and warnings that hold for any battery.
    LANE = 3
    ROW = 4  # Nothing is run again: the lane's totals are only valued anew.


_STRATEGY_NUMBERS = (*BAND_KEYS, "min_cycles_per_day", "max_cycles_per_day", "wear_cost_per_mwh")
# By dotted key, or else by section. Whatever is not listed needs a fleet of its own.
_SCOPES = {
    "data": Scope.DATA,
    "reserves.fcr_mw": Scope.SETTING,
    **{f"strategy.{key}": Scope.SETTING for key in _STRATEGY_NUMBERS},
    "battery": Scope.LANE,
    "ageing": Scope.LANE,
    "costs.augment_years": Scope.LANE,
    "costs": Scope.ROW,
    "prices": Scope.ROW,
    "provenance": Scope.ROW,
}
# What needs a lane of its own: a section, and a key of it or "" for all.
_BY_LANE = [
    name.partition(".")[::2] for name in _SCOPES if _SCOPES[name] in (Scope.SETTING, Scope.LANE)
]
_ON_OR_OFF_IN_A_FLEET = ("reserves.fcr_mw", "strategy.min_cycles_per_day")
# The sections that a market, a tariff and their warnings go by.
SETTING_SECTIONS = [
    name
    for name in Scenario.model_fields
    if name == "prices" or _SCOPES.get(name, Scope.FLEET) == Scope.FLEET
]


class Coupling(NamedTuple):
    """What ties a key to its fleet although `_SCOPES` would let it differ."""

    nets_frr: bool = False  # FCR is netted with activated FRR.
    has_trader: bool = False  # It goes by the prices.


def scope_of(key: str, is_number: bool, coupling: Coupling) -> Scope:
    """The scope of a dotted key. Of prices, only constants can be valued anew."""
    section = key.partition(".")[0]
    if key == "reserves.fcr_mw" and coupling.nets_frr:
        return Scope.FLEET
    if section == "prices" and (coupling.has_trader or not is_number):
        return Scope.FLEET
    return _SCOPES.get(key, _SCOPES.get(section, Scope.FLEET))


class FleetKeys:
    """Gives keys that are equal for scenarios on the same data which may share a fleet.

    Sections are remembered by their identity, so they must outlive this object.
    """

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}  # A small number for each distinct section.
        self._known: dict[Coupling, dict[int, int]] = {}  # That number, by a section's identity.

    def key(self, scenario: Scenario, coupling: Coupling) -> Hashable:
        known = self._known.setdefault(coupling, {id(None): -1})
        sections = vars(scenario)
        for name, section in sections.items():
            if id(section) not in known:
                values = _fleet_values(name, vars(section), coupling)
                known[id(section)] = self._numbers.setdefault(values, len(self._numbers))
        return tuple([known[id(section)] for section in sections.values()])


def _fleet_values(section: str, values: Mapping[str, Any], coupling: Coupling) -> Hashable:
    """Those of a section's values in which the lanes of a fleet must agree."""
    types = tuple(map(type, values.values()))
    exact, on_or_off = _fleet_fields(section, tuple(values), types, coupling)
    return exact, *[values[field] for field in exact], *[values[field] > 0 for field in on_or_off]


@cache
def _fleet_fields(
    section: str, fields: tuple[str, ...], types: tuple[type, ...], coupling: Coupling
) -> tuple[tuple[str, ...], list[str]]:
    """The fields of a section that a fleet shares, and those that it has all on or all off."""
    exact = tuple(
        field
        for field, kind in zip(fields, types, strict=True)
        if scope_of(f"{section}.{field}", kind is float, coupling) == Scope.FLEET
    )
    return exact, [field for field in fields if f"{section}.{field}" in _ON_OR_OFF_IN_A_FLEET]


def lane_key(scenario: Scenario) -> Hashable:
    """A key that is equal for those scenarios of a fleet which may share one lane of it.

    A whole section counts by its identity: equal ones of a batch are one object.
    """
    sections = vars(scenario)
    return tuple(
        [
            getattr(sections[name], key, None) if key else id(sections[name])
            for name, key in _BY_LANE
        ]
    )


def uses_activation(scenario: Scenario, sales: Sales) -> bool:
    """Would FRR activation ask anything of this scenario's battery?"""
    return sales.sells_frr or scenario.strategy.voluntary_frr


def by_market(
    scenarios: Sequence[Scenario], market: Market
) -> Iterator[tuple[list[Scenario], Market]]:
    """Split a fleet's scenarios into runs with the same FCR, each with its own market.

    `market` is that of the first scenario.
    """
    for scale, alike in groupby(scenarios, fcr_scale):
        yield list(alike), market.with_fcr_times(scale, fcr_scale(scenarios[0]))
