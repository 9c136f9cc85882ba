"""Which scenarios can share a fleet, and how its lanes then differ."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby

from hertzbank.scenario.money import PRODUCTS
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import BAND_KEYS, Battery
from hertzbank.simulation.market import Market
from hertzbank.simulation.parameters import fcr_scale

STRATEGY_NUMBERS = (*BAND_KEYS, "min_cycles_per_day", "max_cycles_per_day", "wear_cost_per_mwh")


def hears_activation(scenario: Scenario, market: Market) -> bool:
    return market.sells_frr or scenario.strategy.voluntary_frr


def _without(section: object, names: Sequence[str]) -> Hashable:
    return tuple(value for name, value in vars(section).items() if name not in names)


def fleet_key(scenario: Scenario, market: Market, has_activation: bool) -> Hashable:
    """Scenarios on the same data with the same key can share a fleet.

    Their FCR may differ, unless it is netted with activated FRR. So may their constant prices,
    unless a trader goes by them.
    """
    reserves, strategy, prices = scenario.reserves, scenario.strategy, scenario.prices
    is_netted = has_activation and hears_activation(scenario, market)
    sold = reserves if is_netted else (_without(reserves, ["fcr_mw"]), reserves.fcr_mw > 0)
    way = _without(strategy, STRATEGY_NUMBERS), strategy.min_cycles_per_day > 0
    constants = [each for each in PRODUCTS if isinstance(getattr(prices, each, None), float)]
    paid = prices if market.trader or prices is None else (_without(prices, constants), *constants)
    rules = scenario.rules, market.nordic
    return rules, sold, way, paid, scenario.costs is None, scenario.ageing is None


def by_market(
    scenarios: Sequence[Scenario], market: Market
) -> Iterator[tuple[list[Battery], Market]]:
    """A fleet's batteries in order, in runs with the same FCR. `market` is that of the first."""
    for scale, alike in groupby(scenarios, fcr_scale):
        yield (
            [each.battery for each in alike],
            market.with_fcr_times(scale, fcr_scale(scenarios[0])),
        )
