"""The questions that shared code asks a family of products. `families/` has the answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.state import KIND, MARKET, PRICES
from hertzbank.kernels.totals import TOTALS
from hertzbank.scenario.battery import Battery
from hertzbank.scenario.products import Products
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Rules, Strategy
from hertzbank.scenario.validation import Section
from hertzbank.simulation.driver import Driver
from hertzbank.simulation.sales import Sales, with_own_names
from hertzbank.simulation.totals import TotalsTable

Sold = NDArray[Any]  # Rows of a family's `market_record`.
UpAndDown = tuple[NDArray[np.float64], NDArray[np.float64]]  # Each with a value for each row.


class Family(Products, ABC):
    """What differs between families of products. The defaults suit one that makes no trades."""

    driver: type[Driver]
    totals = TotalsTable(TOTALS)
    event_kinds: Sequence[str] = KIND._fields  # The shared ones, and then its own.
    unavailable_kinds: Sequence[str] = ()  # The events in which a product is not provided.
    trace = np.dtype([])  # Its own columns of a trace.
    # Does its strategy keep energy for a worst case? Then it has a static bound and a safe energy.
    plans_for_worst_case = False
    advice_at_any_size = ""  # Where to look, if a battery falls short however large it is.
    # Each summary has one of these, if it is the family's and was saved without `product_family`.
    telling_fields: Sequence[str] = ()

    @cached_property
    def market_record(self) -> np.dtype:
        return with_own_names(MARKET, self.capacity_keys)

    @cached_property
    def price_record(self) -> np.dtype:
        return with_own_names(PRICES, list(self.products))

    @property
    def has_available_share(self) -> bool:
        return "sold_mw_hours" in self.totals.names

    def rules_of(self, scenario: Scenario) -> Section | None:
        """The family's own `section`, if it has one, with its defaults if it is not given."""
        return None

    @abstractmethod
    def full_activation_mw(self, sold: Sold) -> UpAndDown:
        """The most power that the reserves of each row can ask for."""

    def eligible_power_mw(self, scenario: Scenario, sold: Sold) -> UpAndDown:
        """The power that the rules ask of a unit that sells each row."""
        return self.full_activation_mw(sold)

    @abstractmethod
    def eligible_energy_mwh(self, scenario: Scenario, sold: Sold) -> NDArray[np.float64]:
        """The usable energy that the rules ask of a unit that sells each row.

        Of the battery, only its efficiencies may count: a fleet asks once for each pair of them.
        """

    def safe_energies_mwh(
        self, batteries: Sequence[Battery], rules: Rules, sales: Sales
    ) -> list[float]:
        """The rated energy with which each battery is sure to comply; NaN if there is none."""
        return [math.nan] * len(batteries)

    def outside_the_promise(self, scenario: Scenario, sales: Sales) -> list[str]:
        """Sentences on how the scenario can fail although it has the safe energy."""
        return []

    def setting_warnings(self, scenario: Scenario, sales: Sales, has_activation: bool) -> list[str]:
        """Warnings that hold for any battery. By default, of the Continental keys that are set."""
        rules = scenario.rules
        implied = dict(Rules(preset=rules.preset, mtu_minutes=rules.mtu_minutes), preset=None)
        default = Strategy()
        keys = [f"rules.{key}" for key, value in rules if value != implied[key]]
        keys += [
            f"strategy.{key}" for key, value in scenario.strategy if value != vars(default)[key]
        ]
        own = f": their rules are the keys of [{self.section}]" if self.section else ""
        return [f"The {self.title} products ignore {', '.join(keys)}{own}."] if keys else []

    def power_warnings(self, scenario: Scenario, sales: Sales) -> list[str]:
        """Warnings that the battery's power does not suit what it sells."""
        return []

    def duration_warnings(self, scenario: Scenario, sales: Sales) -> list[str]:
        """Warnings that the battery's duration contradicts the rules that it is run by."""
        return []
