"""A sweep's results: a polars frame that can also draw its heat map."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import polars as pl

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class _Plot:
    """Calling it draws the heat map. polars' own `plot.line` and the like work as ever."""

    def __init__(self, results: pl.DataFrame) -> None:
        self._results = results

    def __call__(
        self,
        x: str | None = None,
        y: str | None = None,
        result: str | None = None,
        *,
        at: Mapping[str, Any] | None = None,
    ) -> "Figure":
        """A heat map of `result` over two varied keys, with the compliant region outlined.

        The other keys are held `at` given values, or else at those of the best compliant row.
        """
        from hertzbank.reporting.notebook import plot_sweep

        return plot_sweep(self._results, x, y, result, at or {})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(pl.DataFrame(self._results).plot, name)


class SweepFrame(pl.DataFrame):
    """Differs from any other frame in `plot` alone."""

    @property
    def plot(self) -> _Plot:  # type: ignore[override]
        return _Plot(self)
