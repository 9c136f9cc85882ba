"""Checking a batch's scenarios as a backtest would, and sorting them into fleets and lanes."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from hertzbank.datasets.errors import InputError, filtered_warnings
from hertzbank.economics.lifetime import years_of
from hertzbank.economics.pricing import open_tariff
from hertzbank.economics.wear import wear_of
from hertzbank.kernels.state import LANES
from hertzbank.kernels.vectors import WIDTH
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.checks import check_power, ler_warnings, setting_warnings
from hertzbank.simulation.desks import check_forecast
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.market import Market, Tariff, open_market
from hertzbank.simulation.merit_order import activation_warnings
from hertzbank.simulation.parameters import fcr_scale
from hertzbank.simulation.sharing import fleet_key
from hertzbank.simulation.traders import Trader

Made = TypeVar("Made")

_MARKETS_KEPT = 8  # One with a schedule takes megabytes, and the rows come sorted by market.


class Member(NamedTuple):
    row: int
    scenario: Scenario


class Crew(NamedTuple):
    """A fleet, the combinations that it is run for, and the lane of each."""

    fleet: Fleet
    members: list[Member]
    lanes: list[int]


@dataclass
class _Group:
    """The valid combinations that have one `fleet_key`. Those of one lane differ in money alone."""

    first: Scenario
    market: Market
    tariff: Tariff | None
    lanes: dict[Hashable, list[Member]] = field(default_factory=dict)


def _once(made: dict[Hashable, Any], key: Hashable, make: Callable[..., Made], *given: Any) -> Made:
    """What `make` gave for this key before, or the same error."""
    if key not in made:
        try:
            made[key] = make(*given)
        except InputError as error:
            made[key] = error
    if isinstance(found := made[key], InputError):
        raise found.with_traceback(None)
    return found


class Groups:
    """Of scenarios that have the same data."""

    def __init__(self, inputs: Inputs, trader: Trader | None) -> None:
        self._inputs, self._trader = inputs, trader
        self._has_activation = inputs.activation is not None
        self._groups: dict[Hashable, _Group] = {}
        self._markets: dict[Hashable, Market | InputError] = {}
        self._settings: dict[Hashable, tuple[_Group, list[str]] | InputError] = {}
        self._powers: dict[Hashable, list[str] | InputError] = {}

    def admit(self, row: int, scenario: Scenario) -> list[str]:
        """Take a scenario in and give its warnings, or raise its error."""
        # Equal sections of a batch are one object, and hashing them would take longer than this.
        reserves, strategy = id(scenario.reserves), id(scenario.strategy)
        rules = id(scenario.rules), id(scenario.nordic)
        setting = reserves, rules, strategy, id(scenario.prices)
        group, warnings = _once(self._settings, setting, self._group_of, scenario)
        market = self._market_of(scenario)
        power = reserves, rules, scenario.battery.power_mw
        warnings = _once(self._powers, power, _power_warnings, scenario, market) + warnings
        new_cells = scenario.costs.augment_years if scenario.costs else ()
        lane = reserves, strategy, id(scenario.battery), id(scenario.ageing), new_cells
        group.lanes.setdefault(lane, []).append(Member(row, scenario))
        return warnings + ler_warnings(scenario, market)

    def _market_of(self, scenario: Scenario) -> Market:
        if len(self._markets) > _MARKETS_KEPT:
            del self._markets[next(iter(self._markets))]
        strategy, start_s = scenario.strategy, self._inputs.start_s
        rules = id(scenario.rules), id(scenario.nordic)
        way = (
            strategy.kind,
            strategy.arbitrage,
            strategy.voluntary_frr,
            strategy.min_cycles_per_day > 0,
        )
        sold = id(scenario.reserves), rules, way
        return _once(self._markets, sold, open_market, scenario, start_s, self._trader)

    def _group_of(self, scenario: Scenario) -> tuple[_Group, list[str]]:
        """With the warnings that hold for every battery. Only a group's first tariff is kept."""
        tariff, market = open_tariff(scenario, self._inputs), self._market_of(scenario)
        check_forecast(scenario, market, tariff)
        warnings = setting_warnings(scenario, market, self._has_activation)
        warnings += activation_warnings(scenario, market, self._inputs)
        key = fleet_key(scenario, market, self._has_activation)
        return self._groups.setdefault(key, _Group(scenario, market, tariff)), warnings

    def crews(self, threads: int) -> Iterator[Crew]:
        """Fleets as full as they can be while every thread has one."""
        groups = [group for group in self._groups.values() if group.lanes]
        most = min(LANES, math.ceil(sum(len(group.lanes) for group in groups) / threads))
        for group in groups:
            # A vector of like batteries often has no trade. Dealing the vectors evens out the work.
            lanes = sorted(group.lanes.values(), key=lambda lane: _likeness(lane[0].scenario))
            fleets = math.ceil(len(lanes) / most)
            width = WIDTH if len(lanes) >= 2 * WIDTH * fleets else 1
            for fleet in range(fleets):
                dealt = [lane for at, lane in enumerate(lanes) if at // width % fleets == fleet]
                yield self._crew(group, dealt)

    def _crew(self, group: _Group, lanes: list[list[Member]]) -> Crew:
        # Shorter lifetimes are the beginning of the longest.
        scenarios = [max((each.scenario for each in lane), key=years_of) for lane in lanes]
        market = group.market.with_fcr_times(fcr_scale(scenarios[0]), fcr_scale(group.first))
        fleet = Fleet(scenarios, self._inputs, market, group.tariff, wear_of(scenarios))
        numbers = [number for number, lane in enumerate(lanes) for _ in lane]
        return Crew(fleet, [each for lane in lanes for each in lane], numbers)


def _power_warnings(scenario: Scenario, market: Market) -> list[str]:
    heard: list[str] = []
    with filtered_warnings(heard.append):
        check_power(scenario, market)
    return heard


def _likeness(scenario: Scenario) -> tuple[float, float]:
    return scenario.reserves.fcr_mw, scenario.battery.energy_mwh
