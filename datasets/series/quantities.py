"""What a series measures, and the whole numbers in which it is held."""

from typing import NamedTuple

import numpy as np

from hertzbank.datasets.options import Kind


class Quantity(NamedTuple):
    kind: Kind
    column: str
    """The name of the value in a table."""
    title: str
    unit: str
    dtype: type[np.signedinteger]
    per_unit: int
    """Counts in one Hz, one full activation or one MW."""
    limit: int
    """The largest count, of either sign."""

    @property
    def missing(self) -> int:
        """The count that stands for a second with no measurement."""
        return int(np.iinfo(self.dtype).min)

    def blank(self, seconds: int) -> np.ndarray:
        return np.full(seconds, self.missing, self.dtype)

    def in_units(self, counts: np.ndarray, nominal_hz: float) -> np.ndarray:
        """Hz, shares or MW. Dividing last gives the float that the decimal text would."""
        values = counts.astype(np.float64)
        if self.kind == "frequency":
            values += nominal_hz * self.per_unit
        values /= self.per_unit
        return values


FREQUENCY = Quantity("frequency", "frequency_hz", "frequency", "Hz", np.int16, 10_000, 32_767)
SHARE = Quantity(
    "activation", "activation", "activation as a share", "share", np.int32, 10**9, 10**9
)
POWER = Quantity(
    "activation", "activation_mw", "activation in MW", "MW", np.int32, 10**5, 2 * 10**9
)

OF_KIND = {"frequency": FREQUENCY, "activation": SHARE}
OF_COLUMN = {quantity.column: quantity for quantity in (FREQUENCY, SHARE, POWER)}
