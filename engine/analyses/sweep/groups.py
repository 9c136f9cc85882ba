"""Checking a batch's scenarios as a backtest would, and sorting them into fleets and lanes."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from hertzbank.datasets.errors import InputError, filtered_warnings
from hertzbank.economics.lifetime import years_of
from hertzbank.economics.pricing import open_tariff
from hertzbank.economics.wear import wear_of
from hertzbank.families.markets import open_market
from hertzbank.kernels.state import LANES
from hertzbank.kernels.vectors import WIDTH
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.checks import battery_warnings, check_power, setting_warnings
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.market import Market
from hertzbank.simulation.merit_order import activation_warnings
from hertzbank.simulation.parameters import fcr_scale
from hertzbank.simulation.sharing import (
    SETTING_SECTIONS,
    Coupling,
    FleetKeys,
    lane_key,
    uses_activation,
)
from hertzbank.simulation.tariff import Tariff
from hertzbank.simulation.trader_feed import check_forecast
from hertzbank.simulation.traders import Trader

Made = TypeVar("Made")

_MARKETS_KEPT = 8  # One with a schedule takes megabytes, and the rows come sorted by market.
_UNCOUPLED = Coupling()
_setting_sections = attrgetter(*SETTING_SECTIONS)


class Combination(NamedTuple):
    """One scenario of a sweep, and its row in the results."""

    row: int
    scenario: Scenario


class FleetJob(NamedTuple):
    """A fleet, the combinations that it is run for, and the lane of each."""

    fleet: Fleet
    combinations: list[Combination]
    lanes: list[int]


@dataclass
class _Group:
    """Valid combinations that may share a fleet. Those of one lane differ in money alone."""

    first: Scenario
    market: Market
    tariff: Tariff | None
    lanes: dict[Hashable, list[Combination]] = field(default_factory=dict)


class _Setting(NamedTuple):
    """What follows from a scenario's `SETTING_SECTIONS`, whatever its battery."""

    group: _Group
    market_key: Hashable
    warnings: list[str]


def _once(made: dict[Hashable, Any], key: Hashable, make: Callable[..., Made], *given: Any) -> Made:
    """Call `make` once for each key. Later calls give the same value, or raise the same error."""
    if key not in made:
        try:
            made[key] = make(*given)
        except InputError as error:
            made[key] = error
    if isinstance(found := made[key], InputError):
        raise found.with_traceback(None)
    return found


class Groups:
    """Sorts scenarios that have the same data into groups, each of which may share a fleet."""

    def __init__(self, inputs: Inputs, trader: Trader | None) -> None:
        self._inputs = inputs
        self._trader = trader
        self._has_activation = inputs.activation is not None
        self._fleet_keys = FleetKeys()
        self._groups: dict[Hashable, _Group] = {}
        self._markets: dict[Hashable, Market | InputError] = {}
        self._settings: dict[Hashable, _Setting | InputError] = {}
        self._powers: dict[Hashable, list[str] | InputError] = {}

    def admit(self, row: int, scenario: Scenario) -> list[str]:
        """Add a scenario to its group and lane, and return its warnings; or raise its error."""
        # Equal sections of a batch are one object, and hashing them would take longer than this.
        sections = tuple(map(id, _setting_sections(scenario)))
        group, market_key, warnings = _once(self._settings, sections, self._setting_of, scenario)
        market = self._market_of(market_key, scenario)
        if market.schedule is not None:  # The scenario has checked its own constants.
            battery = scenario.battery
            limits = battery.limits
            power = market_key, battery.power_mw, limits.max_discharge_mw, limits.max_charge_mw
            warnings = _once(self._powers, power, _power_warnings, scenario, market) + warnings
        group.lanes.setdefault(lane_key(scenario), []).append(Combination(row, scenario))
        return warnings + battery_warnings(scenario, market)

    def _market_of(self, key: Hashable, scenario: Scenario) -> Market:
        if len(self._markets) > _MARKETS_KEPT:
            del self._markets[next(iter(self._markets))]
        return _once(self._markets, key, open_market, scenario, self._inputs.start_s, self._trader)

    def _setting_of(self, scenario: Scenario) -> _Setting:
        """Open and check a scenario's market and tariff. Only a group's first tariff is kept."""
        # Scenarios that could share a fleet have the same market, unless their FCR differs.
        uncoupled_key = self._fleet_keys.key(scenario, _UNCOUPLED)
        market_key = uncoupled_key, scenario.reserves.fcr_mw
        tariff = open_tariff(scenario, self._inputs)
        market = self._market_of(market_key, scenario)
        check_forecast(scenario, market, tariff)
        warnings = setting_warnings(scenario, market, self._has_activation)
        warnings += activation_warnings(scenario, market, self._inputs)
        coupling = Coupling(
            nets_frr=self._has_activation and uses_activation(scenario, market),
            has_trader=market.trader is not None,
        )
        key = self._fleet_keys.key(scenario, coupling) if any(coupling) else uncoupled_key
        group = self._groups.setdefault(key, _Group(scenario, market, tariff))
        return _Setting(group, market_key, warnings)

    def jobs(self, threads: int) -> Iterator[FleetJob]:
        """Split the groups into fleets, as full as they can be while every thread has one."""
        groups = [group for group in self._groups.values() if group.lanes]
        most = min(LANES, math.ceil(sum(len(group.lanes) for group in groups) / threads))
        for group in groups:
            # A vector of like batteries often has no trade. Dealing the vectors evens out the work.
            lanes = sorted(group.lanes.values(), key=lambda lane: _likeness(lane[0].scenario))
            fleets = math.ceil(len(lanes) / most)
            width = WIDTH if len(lanes) >= 2 * WIDTH * fleets else 1
            for fleet in range(fleets):
                dealt = [lane for at, lane in enumerate(lanes) if at // width % fleets == fleet]
                yield self._job(group, dealt)

    def _job(self, group: _Group, lanes: list[list[Combination]]) -> FleetJob:
        # Shorter lifetimes are the beginning of the longest.
        scenarios = [max((each.scenario for each in lane), key=years_of) for lane in lanes]
        market = group.market.with_fcr_times(fcr_scale(scenarios[0]), fcr_scale(group.first))
        fleet = Fleet(scenarios, self._inputs, market, group.tariff, wear_of(scenarios))
        numbers = [number for number, lane in enumerate(lanes) for _ in lane]
        return FleetJob(fleet, [each for lane in lanes for each in lane], numbers)


def _power_warnings(scenario: Scenario, market: Market) -> list[str]:
    """What `check_power` warns of, as a list."""
    warnings: list[str] = []
    with filtered_warnings(warnings.append):
        check_power(scenario, market)
    return warnings


def _likeness(scenario: Scenario) -> tuple[float, float]:
    """A sort key that puts batteries side by side which tend to trade at the same times."""
    return scenario.reserves.fcr_mw, scenario.battery.energy_mwh
