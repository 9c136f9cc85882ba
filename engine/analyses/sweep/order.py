"""The order in which a sweep is run. Neighbours share their data, their fleet, and their lane."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hertzbank.analyses.sweep.batches import Runner
from hertzbank.analyses.sweep.grid import Grid, Span
from hertzbank.economics.lifetime import years_of
from hertzbank.kernels.state import LANES
from hertzbank.simulation.sharing import STRATEGY_NUMBERS

_DATA, _FLEET, _MARKET, _LANE, _MONEY = range(5)  # What a key's next value needs anew.
_VOLUNTARY_LANES, _LIFETIME_LANES = 16, 32
_MOST_ROWS_A_FLEET = 4096


def _need_of(key: str, runner: Runner, grid: Grid) -> int:
    """As `Groups` will find; where that takes the files, the dearer."""
    base, (section, _, name) = runner.base, key.partition(".")
    if key == "reserves.fcr_mw":
        activation = runner.tables[1] is not None or base.data.frr_activation
        return _FLEET if activation or grid.varies("data.frr_activation") else _MARKET
    if section == "prices":
        steers = runner.trader or base.strategy.arbitrage or grid.varies("strategy.arbitrage")
        is_constant = all(isinstance(value, int | float) for value in grid.values[key])
        return _MONEY if is_constant and not steers else _FLEET
    if key == "costs.augment_years":
        return _LANE
    if section == "strategy" and name in STRATEGY_NUMBERS:
        return _MARKET
    return {"data": _DATA, "battery": _LANE, "ageing": _LANE, "costs": _MONEY}.get(section, _FLEET)


def _lanes_a_fleet(runner: Runner, grid: Grid) -> int:
    """So many that a fleet is through in a few seconds for each year of data."""
    if runner.base.strategy.voluntary_frr or grid.varies("strategy.voluntary_frr"):
        return _VOLUNTARY_LANES
    return _LIFETIME_LANES if years_of(runner.base) > 1 or grid.varies("ageing.") else LANES


class Order:
    """A `Span` counts places in this order. Saved parts do too: a change needs a new `REVISION`."""

    def __init__(self, runner: Runner, grid: Grid) -> None:
        needs = {key: _need_of(key, runner, grid) for key in grid.codes}
        keys = sorted((key for key in needs if needs[key] < _MONEY), key=needs.__getitem__)
        self._rows = np.lexsort(
            [grid.codes[key] for key in reversed(keys)] or [np.zeros(grid.count, bool)]
        )

        def ends(keys: Sequence[str]) -> NDArray[np.intp]:
            changes = np.zeros(grid.count - 1, bool)
            for key in keys:
                changes |= np.diff(grid.codes[key][self._rows]) != 0
            return np.append(np.flatnonzero(changes) + 1, grid.count)

        self._group_ends = ends([key for key in keys if needs[key] <= _FLEET])
        rows_a_lane = grid.count // len(ends(keys))
        self.rows_a_fleet = min(_MOST_ROWS_A_FLEET, _lanes_a_fleet(runner, grid) * rows_a_lane)

    def rows(self, span: Span) -> NDArray[np.intp]:
        return self._rows[span.first : span.end]

    def cut(self, span: Span, fleets: int) -> Span:
        """As much of the span's beginning as fills that many fleets."""
        end = span.first
        for _ in range(fleets):
            if end < span.end:
                group_end = self._group_ends[np.searchsorted(self._group_ends, end, side="right")]
                left = min(int(group_end), span.end) - end
                end += math.ceil(left / math.ceil(left / self.rows_a_fleet))
        return Span(span.first, end)
