"""The order in which a sweep is run. Neighbours share their data, their fleet, and their lane."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hertzbank.analyses.sweep.batches import Runner
from hertzbank.analyses.sweep.grid import Grid, Span
from hertzbank.economics.lifetime import years_of
from hertzbank.kernels.state import LANES
from hertzbank.simulation.sharing import Coupling, Scope, scope_of

_VOLUNTARY_LANES = 16
_LIFETIME_LANES = 32
_MOST_ROWS_A_FLEET = 4096


def _scopes(runner: Runner, grid: Grid) -> dict[str, Scope]:
    """The scope of each varied key. Where only the files could tell, it takes the dearer."""
    base = runner.base
    has_activation = runner.tables[1] is not None or base.data.frr_activation is not None
    has_trader = runner.trader is not None or base.strategy.arbitrage
    coupling = Coupling(
        nets_frr=has_activation or grid.varies("data.frr_activation"),
        has_trader=has_trader or grid.varies("strategy.arbitrage"),
    )
    return {
        key: scope_of(key, set(map(type, values)) <= {int, float}, coupling)
        for key, values in grid.values.items()
    }


def _lanes_a_fleet(runner: Runner, grid: Grid) -> int:
    """The lanes that count as one fleet when batches are sized: a few seconds a year of data."""
    if runner.base.strategy.voluntary_frr or grid.varies("strategy.voluntary_frr"):
        return _VOLUNTARY_LANES
    return _LIFETIME_LANES if years_of(runner.base) > 1 or grid.varies("ageing.") else LANES


class Order:
    """A sweep's rows, sorted so that neighbours share as much as they can.

    A `Span` counts places in this order. Saved parts do too, so a change needs a new `REVISION`.
    """

    def __init__(self, runner: Runner, grid: Grid) -> None:
        scopes = _scopes(runner, grid)
        keys = sorted((key for key in scopes if scopes[key] < Scope.ROW), key=scopes.__getitem__)
        self._rows = np.lexsort(
            [grid.codes[key] for key in reversed(keys)] or [np.zeros(grid.count, bool)]
        )

        def ends(keys: Sequence[str]) -> NDArray[np.intp]:
            """The place after each run of rows in which none of these keys changes."""
            changes = np.zeros(grid.count - 1, bool)
            for key in keys:
                changes |= np.diff(grid.codes[key][self._rows]) != 0
            return np.append(np.flatnonzero(changes) + 1, grid.count)

        self._group_ends = ends([key for key in keys if scopes[key] <= Scope.FLEET])
        rows_a_lane = grid.count // len(ends(keys))
        self.rows_a_fleet = min(_MOST_ROWS_A_FLEET, _lanes_a_fleet(runner, grid) * rows_a_lane)

    def rows(self, span: Span) -> NDArray[np.intp]:
        return self._rows[span.first : span.end]

    def cut(self, span: Span, fleets: int) -> Span:
        """The beginning of a span that fills at most so many fleets."""
        end = span.first
        for _ in range(fleets):
            if end < span.end:
                group_end = self._group_ends[np.searchsorted(self._group_ends, end, side="right")]
                left = min(int(group_end), span.end) - end
                end += math.ceil(left / math.ceil(left / self.rows_a_fleet))
        return Span(span.first, end)
