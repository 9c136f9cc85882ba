"""The values that a sizing can try: whole numbers of steps, here called rungs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import Self

from hertzbank.analyses.static_bound import static_bound_mwh
from hertzbank.scenario.scenario import POWER_TOLERANCE_MW, Scenario
from hertzbank.simulation.market import open_market

ENERGY, FCR = "battery.energy_mwh", "reserves.fcr_mw"
UNITS = {ENERGY: "MWh", FCR: "MW"}
_FIRST_REACH, _LAST_REACH = 2, 16  # Times the static bound.
_LARGEST_MWH = 1e6  # That a scenario takes.


@dataclass(frozen=True)
class Ladder:
    """Rungs 1 to `top` are searched first; if need be, the search goes on to `limit`."""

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
        """The way to a safer rung: more energy, or less FCR."""
        return 1 if self.key == ENERGY else -1

    def value(self, rung: int) -> float:
        return float(rung * self.step)

    def holds(self, rung: int) -> bool:
        return 1 <= rung <= self.limit

    def clamp(self, rung: float) -> int:
        return min(self.limit, max(1, round(rung)))

    def safest_first(self, rungs: Iterable[int]) -> list[int]:
        return sorted(rungs, reverse=self.safer > 0)

    def edge(self, verdicts: Mapping[int, bool]) -> int | None:
        """The rung from which every safer rung that was tried complies."""
        edge = None
        for rung in self.safest_first(verdicts):
            if not verdicts[rung]:
                break
            edge = rung
        return edge

    def untried_beyond(self, edge: int, verdicts: Mapping[int, bool]) -> range:
        """The rungs between the edge and the nearest failure, or the ladder's end."""
        if self.safer > 0:
            return range(max((rung for rung in verdicts if rung < edge), default=0) + 1, edge)
        return range(edge + 1, min((r for r in verdicts if r > edge), default=self.limit + 1))

    def islands(self, verdicts: Mapping[int, bool]) -> list[list[float]]:
        """The lowest and highest value of each stretch that complies although a safer one fails."""
        runs = [list(rungs) for _, rungs in groupby(self.safest_first(verdicts), verdicts.get)]
        return sorted(
            [self.value(min(rungs)), self.value(max(rungs))]
            for rungs in runs[1:]
            if verdicts[rungs[0]]
        )


def spread(rungs: Sequence[int], most: int) -> list[int]:
    """All of the rungs or, if they are too many, evenly spaced ones with both ends."""
    if len(rungs) <= most:
        return list(rungs)
    return [rungs[index * (len(rungs) - 1) // (most - 1)] for index in range(most)]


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
