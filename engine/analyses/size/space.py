"""The values that a sizing can try. Each is the step times a whole number, its index."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hertzbank.analyses.worst_case import static_bound_mwh
from hertzbank.datasets.errors import InputError
from hertzbank.families.markets import open_market
from hertzbank.results.size import CAPACITIES, ENERGY, FCR, POWER
from hertzbank.scenario.battery import POWER_TOLERANCE_MW, loss_share
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.eligibility import ineligible_reasons, least_power_mw
from hertzbank.simulation.market import Market

_FIRST_REACH, _LAST_REACH = 2, 16  # Times the static bound, or the least eligible power.
_LARGEST = 1e6  # MWh or MW that a scenario takes.

Period = tuple[int | None, int | None]


@dataclass(frozen=True)
class SearchSpace:
    """Indices `first` to `top` are searched first; if need be, the search goes on to `limit`."""

    scenario: Scenario
    key: str
    step: Decimal
    period: Period
    market: Market  # With no constant FCR, if that is what is sized.
    sold: NDArray[Any]  # Its rows in the period.
    static_bound: float | None
    first: int
    top: int
    limit: int
    available_share: float = 1.0  # The least that a run must reach, if its family has one.

    @classmethod
    def of(cls, scenario: Scenario, key: str, step: float, period: Period = (None, None)) -> Self:
        stand_in = {key: 0 if key == FCR else step} if key in CAPACITIES else {}
        market = open_market(scenario.with_values(stand_in) if stand_in else scenario, period[0])
        sold, battery = market.rows_before(period[1]), scenario.battery
        common = scenario, key, Decimal(str(step)), period, market, sold
        family = market.family
        own_keys = [f"reserves.{product}_mw" for product in family.fcr_products]
        if key in CAPACITIES and key not in own_keys:
            cause = f"the scenario sells {family.title} products, not {key}"
            raise InputError("size", cause, f"Size one of {', '.join(own_keys)}.")
        if not family.plans_for_worst_case:
            return cls(*common, None, 1, 1, 1).with_eligible_values()
        if key == FCR:
            frr_mw = max(market.peak_mw("frr_up_mw"), market.peak_mw("frr_down_mw"))
            room_mw = max(0.0, battery.power_mw - frr_mw)
            top = math.floor((room_mw + POWER_TOLERANCE_MW / 2) / step)
            return cls(*common, _static_bound_mw(scenario, room_mw), 1, top, top)
        if key == POWER:
            # A scenario is refused if any row of its schedule exceeds the rating.
            reserves_mw = float(np.max(family.full_activation_mw(market.sold)))
            least_mw = max(least_power_mw(scenario, family, sold), reserves_mw)
            first, bound = max(1, math.ceil((least_mw - POWER_TOLERANCE_MW / 2) / step)), None
            scale = least_mw + market.peak_mw("day_ahead_mw")
        else:
            first, bound_mwh = 1, static_bound_mwh(scenario)
            bound = bound_mwh if bound_mwh < math.inf else None
            scale = bound or battery.power_mw
        return cls(*common, bound, first, *_reaches(first, scale, step))

    def with_eligible_values(self) -> Self:
        """The space of a family with no static bound. Ineligible values would take most time."""
        battery = self.scenario.battery
        family = self.market.family
        step = float(self.step)
        if self.key in CAPACITIES:
            most = max(1, math.floor((battery.power_mw + POWER_TOLERANCE_MW / 2) / step))
            top = next(iter(replace(self, limit=most).eligible), 1)
            return replace(self, top=top, limit=top)
        if self.key == POWER:
            least = least_power_mw(self.scenario, family, self.sold) - POWER_TOLERANCE_MW / 2
        else:
            usable_mwh = family.eligible_energy_mwh(self.scenario, self.sold).max()
            least = (usable_mwh - POWER_TOLERANCE_MW / 2) / (battery.soc_max - battery.soc_min)
        first = max(1, math.ceil(least / step))
        scale = first * step + self.market.peak_mw("day_ahead_mw")
        top, limit = _reaches(first, scale, step)
        return replace(self, first=first, top=top, limit=limit)

    def passes(self, summary: Mapping[str, Any]) -> bool:
        """The verdict on a run, a projected year or a stress test, which has no share."""
        share = summary.get("available_share")
        return summary["compliant"] and (share is None or share >= self.available_share)

    @property
    def safer(self) -> int:
        """The way to a safer index: more energy or power, or less of a product."""
        return -1 if self.key in CAPACITIES else 1

    def value(self, index: int) -> float:
        return float(index * self.step)

    def at(self, index: int) -> Scenario:
        return self.scenario.with_values({self.key: self.value(index)})

    def ineligible_reason(self, index: int, capacity_share: float = 1.0) -> str | None:
        """An index that no scenario would take has one too."""
        battery, sold = self.scenario.battery, self.sold
        sizes = {ENERGY: battery.energy_mwh, POWER: battery.power_mw, self.key: self.value(index)}
        if self.key in CAPACITIES:
            sold = sold.copy()
            sold[self.key.removeprefix("reserves.")] = self.value(index)
        update = {"energy_mwh": sizes[ENERGY] * capacity_share, "power_mw": sizes[POWER]}
        scenario = self.scenario.model_copy(update={"battery": battery.model_copy(update=update)})
        return ineligible_reasons([scenario], self.market.family, sold)[0]

    @cached_property
    def eligible(self) -> range:
        """The indices that may be offered, from the boldest to the safest."""
        indices = range(self.first, self.limit + 1)[:: self.safer]
        return indices[bisect_left(indices, True, key=lambda at: not self.ineligible_reason(at)) :]

    @property
    def guess(self) -> int:
        """Where a search that can try only a few indices begins."""
        value = self.static_bound or 0.0
        if self.key == ENERGY and self.scenario.strategy.kind == "robust":
            [safe_mwh] = self.market.family.safe_energies_mwh(
                [self.scenario.battery], self.scenario.rules, self.market
            )
            if math.isfinite(safe_mwh):  # From above it, most trials fail, and a failure is quick.
                value = self.value(math.ceil(safe_mwh / float(self.step)))
        index = self.clamp(value / float(self.step))
        return index if index in self.eligible else self.eligible[0]

    def holds(self, index: int) -> bool:
        return self.first <= index <= self.limit

    def clamp(self, index: float) -> int:
        return min(self.limit, max(self.first, round(index)))

    def safest_first(self, indices: Iterable[int]) -> list[int]:
        return sorted(indices, reverse=self.safer > 0)

    @property
    def can_be_too_safe(self) -> bool:
        """Fixed losses grow with the rating, and a small product alone cannot make up for them."""
        if self.key in CAPACITIES and not self.market.family.trades:
            return True
        return self.key == POWER and loss_share(self.scenario.battery) > 0

    def _counted(self, verdicts: Mapping[int, bool]) -> list[int]:
        """Safest first; where that can be too safe, from the widest stretch that complies on."""
        indices = self.safest_first(verdicts)
        if not self.can_be_too_safe:
            return indices
        runs = [list(run) for complies, run in groupby(indices, verdicts.get) if complies]
        widest = max(runs, key=lambda run: abs(run[0] - run[-1]), default=None)
        return indices[indices.index(widest[0]) :] if widest else []

    def fails_again_from(self, verdicts: Mapping[int, bool]) -> float | None:
        left_out = verdicts.keys() - (counted := self._counted(verdicts))
        return self.value(self.safest_first(left_out)[-1]) if counted and left_out else None

    def edge(self, verdicts: Mapping[int, bool]) -> int | None:
        """The eligible index from which every safer index that was tried complies."""
        edge = None
        for index in self._counted(verdicts):
            if not (verdicts[index] and index in self.eligible):
                break
            edge = index
        return edge

    def untried_beyond(self, edge: int, verdicts: Mapping[int, bool]) -> range:
        """The indices between the edge and the nearest failure, or the space's end."""
        if self.safer > 0:
            return range(max((r + 1 for r in verdicts if r < edge), default=self.first), edge)
        return range(edge + 1, min((r for r in verdicts if r > edge), default=self.limit + 1))

    def islands(self, verdicts: Mapping[int, bool]) -> list[list[float]]:
        """The lowest and highest value of each stretch that complies although a safer one fails."""
        offered = [index for index in self._counted(verdicts) if index in self.eligible]
        runs = [list(indices) for _, indices in groupby(offered, verdicts.get)]
        return sorted(
            [self.value(min(indices)), self.value(max(indices))]
            for indices in runs[1:]
            if verdicts[indices[0]]
        )


def _reaches(first: int, scale: float, step: float) -> tuple[int, int]:
    """`top` and `limit`."""
    top, limit = (
        min(max(first + 3, math.ceil(reach * scale / step)), math.floor(_LARGEST / step))
        for reach in (_FIRST_REACH, _LAST_REACH)
    )
    return top, limit


def spread(indices: Sequence[int], most: int) -> list[int]:
    """All of the indices or, if they are too many, evenly spaced ones with both ends."""
    if len(indices) <= most:
        return list(indices)
    return [indices[n * (len(indices) - 1) // (most - 1)] for n in range(most)]


def _static_bound_mw(scenario: Scenario, room_mw: float) -> float | None:
    """The most FCR that the power rating allows and whose static bound fits the battery."""

    def fits(fcr_mw: float) -> bool:
        return static_bound_mwh(scenario.with_values({FCR: fcr_mw})) <= scenario.battery.energy_mwh

    if not fits(0):
        return None
    if fits(room_mw):
        return room_mw
    low_mw, high_mw = 0.0, room_mw
    while high_mw - low_mw > 1e-6:
        middle_mw = (low_mw + high_mw) / 2
        low_mw, high_mw = (middle_mw, high_mw) if fits(middle_mw) else (low_mw, middle_mw)
    return low_mw
