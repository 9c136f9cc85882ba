"""What a series measures, and the whole numbers in which it is held."""

from typing import NamedTuple

import numpy as np

from hertzbank.datasets.options import Kind

_IN_CACHE = 1 << 15
_ROUNDER = 1.5 * 2**52
"""Adding this rounds a float, and leaves the whole number in its low bits: no slow cast."""
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))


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

    def from_units(self, parts: list[np.ndarray], nominal_hz: float) -> tuple[np.ndarray, int]:
        """The inverse of `in_units`, with NaN for missing, and the sum of the counts."""
        counts, done, total = np.empty(sum(map(len, parts)), self.dtype), 0, 0
        offset = _ROUNDER - (nominal_hz * self.per_unit if self.kind == "frequency" else 0)
        work = np.empty(_IN_CACHE)
        for part in parts:
            for first in range(0, len(part), _IN_CACHE):
                values = part[first : first + _IN_CACHE]
                shifted = np.multiply(values, self.per_unit, out=work[: len(values)])
                shifted += offset
                if np.isnan(shifted.min()):
                    shifted[np.isnan(shifted)] = _ROUNDER + self.missing
                counts[done : done + len(values)] = bits = shifted.view(np.int64)
                total += int(bits.sum()) - len(values) * _ROUNDER_BITS
                done += len(values)
        return counts, (total + 2**63) % 2**64 - 2**63


FREQUENCY = Quantity("frequency", "frequency_hz", "frequency", "Hz", np.int16, 10_000, 32_767)
SHARE = Quantity(
    "activation", "activation", "activation as a share", "share", np.int32, 10**9, 10**9
)
POWER = Quantity(
    "activation", "activation_mw", "activation in MW", "MW", np.int32, 10**5, 2 * 10**9
)

OF_KIND = {"frequency": FREQUENCY, "activation": SHARE}
OF_COLUMN = {quantity.column: quantity for quantity in (FREQUENCY, SHARE, POWER)}
