"""The values that a sizing can try. Each is the step times a whole number, its index."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import Self

from hertzbank.analyses.worst_case import static_bound_mwh
from hertzbank.results.size import ENERGY, FCR
from hertzbank.scenario.scenario import POWER_TOLERANCE_MW, Scenario
from hertzbank.simulation.market import open_market

_FIRST_REACH, _LAST_REACH = 2, 16  # Times the static bound.
_LARGEST_MWH = 1e6  # That a scenario takes.


@dataclass(frozen=True)
class SearchSpace:
    """Indices 1 to `top` are searched first; if need be, the search goes on to `limit`."""

    key: str
    step: Decimal
    static_bound: float | None
    top: int
    limit: int

    @classmethod
    def of(cls, scenario: Scenario, key: str, step: float) -> Self:
        if key == FCR:
            market = open_market(scenario.with_values({FCR: 0}))
            frr_mw = max(market.peak_mw("frr_up_mw"), market.peak_mw("frr_down_mw"))
            room_mw = max(0.0, scenario.battery.power_mw - frr_mw)
            top = math.floor((room_mw + POWER_TOLERANCE_MW / 2) / step)
            return cls(key, Decimal(str(step)), _static_bound_mw(scenario, room_mw), top, top)
        bound_mwh = static_bound_mwh(scenario)
        scale_mwh = bound_mwh if 0 < bound_mwh < math.inf else scenario.battery.power_mw
        top, limit = (
            min(max(4, math.ceil(reach * scale_mwh / step)), math.floor(_LARGEST_MWH / step))
            for reach in (_FIRST_REACH, _LAST_REACH)
        )
        return cls(key, Decimal(str(step)), bound_mwh if bound_mwh < math.inf else None, top, limit)

    @property
    def safer(self) -> int:
        """The way to a safer index: more energy, or less FCR."""
        return 1 if self.key == ENERGY else -1

    def value(self, index: int) -> float:
        return float(index * self.step)

    def holds(self, index: int) -> bool:
        return 1 <= index <= self.limit

    def clamp(self, index: float) -> int:
        return min(self.limit, max(1, round(index)))

    def safest_first(self, indices: Iterable[int]) -> list[int]:
        return sorted(indices, reverse=self.safer > 0)

    def edge(self, verdicts: Mapping[int, bool]) -> int | None:
        """The index from which every safer index that was tried complies."""
        edge = None
        for index in self.safest_first(verdicts):
            if not verdicts[index]:
                break
            edge = index
        return edge

    def untried_beyond(self, edge: int, verdicts: Mapping[int, bool]) -> range:
        """The indices between the edge and the nearest failure, or the space's end."""
        if self.safer > 0:
            return range(max((index for index in verdicts if index < edge), default=0) + 1, edge)
        return range(edge + 1, min((r for r in verdicts if r > edge), default=self.limit + 1))

    def islands(self, verdicts: Mapping[int, bool]) -> list[list[float]]:
        """The lowest and highest value of each stretch that complies although a safer one fails."""
        runs = [list(indices) for _, indices in groupby(self.safest_first(verdicts), verdicts.get)]
        return sorted(
            [self.value(min(indices)), self.value(max(indices))]
            for indices in runs[1:]
            if verdicts[indices[0]]
        )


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
