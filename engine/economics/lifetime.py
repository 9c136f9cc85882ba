"""The lifetime projection: the data replayed year after year, with the capacity that is left."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hertzbank.economics.wear import YEAR_S, Stress, Wear, losses
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.eligibility import fleet_reasons
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.totals import Totals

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


class Year(NamedTuple):
    """Shares of the rated energy: the capacity at a year's start, and the rest at its end."""

    capacity_share: float
    calendar_loss: float
    cycle_loss: float
    eligible: bool  # At its start.
    share_left: float
    augmented_share: float  # The new cells that then come on top of it.


class _Cells:
    """The cells of one battery. Each batch ages from the day on which it was put in."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.ageing is not None
        self._ageing = scenario.ageing
        self._augment_years = scenario.costs.augment_years if scenario.costs else ()
        self._batches = [(1.0, Stress())]
        self.capacity_share = self.installed_share = 1.0
        self.years: list[Year] = []

    def add_year(self, stress: Stress, times: float, eligible: bool) -> None:
        self._batches = [(share, own.plus(stress, times)) for share, own in self._batches]
        calendar_loss = cycle_loss = left = 0.0
        for share, own in self._batches:
            calendar, cycle = losses(self._ageing, own)
            calendar_loss += share * calendar
            cycle_loss += share * cycle
            left += share * max(0.0, 1 - calendar - cycle)
        is_restored = len(self.years) + 1 in self._augment_years
        new = 1 - left if is_restored else 0.0
        self.years.append(Year(self.capacity_share, calendar_loss, cycle_loss, eligible, left, new))
        self.capacity_share = 1.0 if is_restored else left
        if is_restored:
            self._batches.append((new, Stress()))
            self.installed_share += new


class Life(NamedTuple):
    """One ageing battery. The run itself is its first year, if any are projected."""

    run_stress: Stress
    years: list[Year]
    totals: Totals  # With a column for each year.

    def cut_to(self, years: int) -> "Life":
        return Life(self.run_stress, self.years[:years], self.totals[:, :years])


class _Projection:
    """The batteries of a finished fleet, year by year, until the longest lifetime is over."""

    def __init__(self, fleet: Fleet, totals: Totals) -> None:
        self._new, self._seconds = fleet, fleet.inputs.end_s - fleet.inputs.start_s
        self._count = max(map(years_of, fleet.scenarios))
        self._cells = list(map(_Cells, fleet.scenarios))
        self._totals: list[Totals] = []
        self._run_stresses = self.add_year(fleet, totals)

    @property
    def goes_on(self) -> bool:
        return len(self._totals) < self._count

    def next_fleet(self) -> Fleet:
        new = self._new
        lanes = list(zip(new.scenarios, self._cells, strict=True))
        older = [faded(scenario, cells.capacity_share) for scenario, cells in lanes]
        installed_mwh = [each.battery.energy_mwh * cells.installed_share for each, cells in lanes]
        return Fleet(older, new.inputs, new.market, new.tariff, Wear(older, installed_mwh))

    def add_year(self, fleet: Fleet, totals: Totals) -> list[Stress]:
        assert isinstance(fleet.wear, Wear)
        added = fleet.wear.finish(self._seconds)
        reasons = fleet_reasons(fleet.scenarios, fleet.market, fleet.inputs.end_s)
        for cells, stress, reason in zip(self._cells, added, reasons, strict=True):
            cells.add_year(stress, YEAR_S / self._seconds, reason is None)
        self._totals.append(totals)
        return added

    def lives(self) -> list[Life]:
        by_lane = np.stack(self._totals, axis=-1).swapaxes(0, 1)
        lives = map(Life, self._run_stresses, (cells.years for cells in self._cells), by_lane)
        return list(map(Life.cut_to, lives, map(years_of, self._new.scenarios)))


def project(
    fleets: Sequence[Fleet],
    totals: Sequence[Totals],
    run: Callable[[list[Fleet]], Sequence[Totals]],
) -> list[list[Life]]:
    """For each finished fleet, its lives if it ages. `run` takes fleets through the data."""
    finished = zip(fleets, totals, strict=True)
    projections = [_Projection(fleet, its) if fleet.wear else None for fleet, its in finished]
    while going := [each for each in projections if each and each.goes_on]:
        older = [each.next_fleet() for each in going]
        for each, fleet, its in zip(going, older, run(older), strict=True):
            each.add_year(fleet, its)
    return [each.lives() if each else [] for each in projections]
