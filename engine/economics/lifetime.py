"""The lifetime projection: the data replayed year after year, with the capacity that is left."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.economics.revenue import revenue_columns
from hertzbank.economics.wear import YEAR_S, Stress, Wear, losses
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.eligibility import ineligible_reasons
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.totals import complies, total_columns

Totals = NDArray[np.float64]

_LEAST_CAPACITY = 1e-6  # A battery with nothing left is still run, and fails by itself.


def years_of(scenario: Scenario) -> int:
    """How many years are projected: none without ageing, or without a lifetime."""
    if scenario.ageing is None:
        return 0
    costs = scenario.costs
    return costs.lifetime_years if costs else scenario.ageing.projection_years or 0


def faded(scenario: Scenario, capacity_share: float) -> Scenario:
    """The scenario with a share of its battery's energy."""
    left_mwh = scenario.battery.energy_mwh * max(capacity_share, _LEAST_CAPACITY)
    battery = scenario.battery.model_copy(update={"energy_mwh": left_mwh})
    return scenario.model_copy(update={"battery": battery})


class Life:
    """The years of one ageing battery. The finished run that it is made from is the first."""

    def __init__(self, fleet: Fleet, totals: Totals) -> None:
        assert isinstance(fleet.wear, Wear) and fleet.scenarios[0].ageing is not None
        self._first, self._ageing = fleet, fleet.scenarios[0].ageing
        self._runs_a_year = YEAR_S / (fleet.inputs.end_s - fleet.inputs.start_s)
        self._stress = Stress()
        self.run_stress = fleet.wear.finish()
        self.capacity_share = 1.0
        self.years: list[dict[str, Any]] = []
        self.totals: list[Totals] = []
        if self.goes_on:
            self.add_year(self.run_stress, totals)

    @property
    def goes_on(self) -> bool:
        return len(self.years) < years_of(self._first.scenarios[0])

    def next_fleet(self) -> Fleet:
        first, older = self._first, faded(self._first.scenarios[0], self.capacity_share)
        wear = Wear(older.battery, first.scenarios[0].battery.energy_mwh)
        return Fleet([older], first.inputs, first.market, first.tariff, wear)

    def _is_eligible(self) -> bool:
        first, older = self._first, faded(self._first.scenarios[0], self.capacity_share)
        sold = first.market.until(first.inputs.end_s)
        return ineligible_reasons([older.battery], older.rules, sold) == [None]

    def add_year(self, stress: Stress, totals: Totals) -> None:
        self._stress = self._stress.plus(stress, self._runs_a_year)
        calendar_loss, cycle_loss = losses(self._ageing, self._stress)
        columns = total_columns(totals)
        flows = {"shortfall_mwh": columns["shortfall_mwh"], **revenue_columns(self._first, totals)}
        self.years.append(
            {
                "year": len(self.years) + 1,
                "capacity_share": self.capacity_share,
                "energy_mwh": self.capacity_share * self._first.scenarios[0].battery.energy_mwh,
                "calendar_loss": calendar_loss,
                "cycle_loss": cycle_loss,
                "compliant": complies(columns).item(),
                "eligible": self._is_eligible(),
                **{name: flow.item() * self._runs_a_year for name, flow in flows.items()},
            }
        )
        self.totals.append(totals)
        self.capacity_share = max(0.0, 1 - calendar_loss - cycle_loss)


def project(
    fleets: Sequence[Fleet],
    totals: Sequence[Totals],
    run: Callable[[list[Fleet]], Sequence[Totals]],
) -> list[Life | None]:
    """The life of each finished fleet that ages. `run` takes fleets through the data, together."""
    finished = zip(fleets, totals, strict=True)
    lives = [Life(fleet, its) if fleet.wear else None for fleet, its in finished]
    while living := [life for life in lives if life and life.goes_on]:
        older = [life.next_fleet() for life in living]
        for life, fleet, its in zip(living, older, run(older), strict=True):
            assert isinstance(fleet.wear, Wear)
            life.add_year(fleet.wear.finish(), its)
    return lives
