"""A series in memory whose gaps are filled once, so that reading it costs nothing."""

import numpy as np

from hertzbank.datasets.series import gaps as policy
from hertzbank.datasets.series.quantities import Quantity
from hertzbank.datasets.series.series import ArraySeries


class FilledSeries(ArraySeries):
    def __init__(
        self, name: str, quantity: Quantity, start_s: int, values: np.ndarray, gaps: np.ndarray
    ) -> None:
        """It takes `values` over, and writes to them."""
        super().__init__(name, quantity, start_s, values)
        self._all_gaps = gaps
        held = gaps[policy.is_held(gaps, start_s)] - start_s
        policy.fill(values, gaps - start_s, np.zeros(len(gaps), values.dtype))
        policy.fill(values, held, values[held[:, 0] - 1])

    def read(self, start_s: int, end_s: int) -> np.ndarray:
        self._require_inside(start_s, end_s)
        return super().measured(start_s, end_s)

    def measured(self, start_s: int, end_s: int) -> np.ndarray:
        values, gaps = super().measured(start_s, end_s), self.gaps(start_s, end_s)
        if len(gaps):
            values, marks = values.copy(), self.quantity.blank(len(gaps))
            policy.fill(values, gaps.clip(start_s, end_s) - start_s, marks)
        return values
