"""A series: one whole number a second, read a stretch at a time, and its checks."""

import hashlib
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import Kind
from hertzbank.datasets.series import gaps as policy
from hertzbank.datasets.series.quantities import OF_KIND, SHARE, Quantity
from hertzbank.datasets.time.utc import duration, iso, split_by_month

MAX_SPAN_YEARS = 30

Content = tuple[Quantity, float, bool]
"""The quantity, the nominal frequency in Hz, and whether the data are synthetic."""


def digest(counts: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(counts).data).hexdigest()


class Series(ABC):
    """Frequency as int16 deviation in 0.1 mHz, or activation as int32 shares in units of 1e-9.

    Times are seconds since 1970 in UTC, and no end is included. Threads may share a series.
    """

    name: str
    quantity: Quantity
    start_s: int
    end_s: int
    nominal_hz: float = 50.0
    synthetic: bool = False
    columns_found: frozenset[str] | None = None
    """Those that the options name and its files have. None if it was not read from files."""

    @property
    def content(self) -> Content:
        return self.quantity, self.nominal_hz, self.synthetic

    @abstractmethod
    def measured(self, start_s: int, end_s: int) -> np.ndarray:
        """The values with `quantity.missing` in the gaps. They may be shared: do not write."""

    def read(self, start_s: int, end_s: int) -> np.ndarray:
        """The values with the gaps filled, the same however a period is cut into reads."""
        self._require_inside(start_s, end_s)
        gaps = self.gaps(start_s, end_s)
        if not len(gaps):
            return self.measured(start_s, end_s)
        held = gaps[policy.is_held(gaps, self.start_s)]
        first_s = min(start_s, int(held[0, 0]) - 1) if len(held) else start_s
        measured = self.measured(first_s, end_s)
        values = measured * (measured != self.quantity.missing)
        held = held.clip(first_s, end_s) - first_s
        policy.fill(values, held, values[held[:, 0] - 1])
        return values[start_s - first_s :]

    def gaps(self, start_s: int, end_s: int) -> np.ndarray:
        """The whole gaps that touch the period, as rows of start and end."""
        gaps = self._all_gaps
        return gaps[(gaps[:, 1] > start_s) & (gaps[:, 0] < end_s)]

    def fingerprint(self, start_s: int, end_s: int) -> str:
        """A hash of the period's content, whatever file or store it came from."""
        parts = [self.quantity.column, str(start_s), str(end_s)]
        parts += [self._digest(*part) for part in split_by_month(start_s, end_s)]
        if len(self.gaps(start_s, start_s + 1)):  # Its filling comes from before the period.
            parts.append(digest(self.read(start_s, start_s + 1)))
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()

    def _require_inside(self, start_s: int, end_s: int) -> None:
        if not self.start_s <= start_s <= end_s <= self.end_s:
            raise ValueError(f"{self.name} does not cover {start_s} to {end_s}")

    @cached_property
    def _all_gaps(self) -> np.ndarray:
        months = split_by_month(self.start_s, self.end_s)
        return policy.join_runs(self._month_gaps(*part) for part in months)

    def _month_gaps(self, month: int, start_s: int, end_s: int) -> np.ndarray:
        values = self.measured(start_s, end_s)
        if values.min() > self.quantity.missing:
            return policy.NO_GAPS
        return policy.find_runs(values == self.quantity.missing, start_s)

    def _digest(self, month: int, start_s: int, end_s: int) -> str:
        return digest(self.measured(start_s, end_s))


class ArraySeries(Series):
    def __init__(self, name: str, quantity: Quantity, start_s: int, values: np.ndarray) -> None:
        self.name, self.quantity, self._values = name, quantity, values
        self.start_s, self.end_s = start_s, start_s + len(values)

    def measured(self, start_s: int, end_s: int) -> np.ndarray:
        return self._values[start_s - self.start_s : end_s - self.start_s]


class FilledSeries(ArraySeries):
    """Its gaps are filled once, so that reading it costs nothing."""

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


class ShareSeries(Series):
    """Activation in MW, as a share of `full_mw`."""

    def __init__(self, power: Series, full_mw: float) -> None:
        self.name, self.quantity, self.synthetic = power.name, SHARE, power.synthetic
        self.start_s, self.end_s = power.start_s, power.end_s
        self._power, self._full_mw = power, full_mw

    def gaps(self, start_s: int, end_s: int) -> np.ndarray:
        return self._power.gaps(start_s, end_s)

    def measured(self, start_s: int, end_s: int) -> np.ndarray:
        power, held_in = self._power.measured(start_s, end_s), self._power.quantity
        shares = power * (SHARE.per_unit / (held_in.per_unit * self._full_mw))
        np.rint(shares.clip(-SHARE.limit, SHARE.limit, out=shares), out=shares)
        shares[power == held_in.missing] = SHARE.missing
        return shares.astype(SHARE.dtype)


def require_same_content(source: object, content: Content, other: object, theirs: Content) -> None:
    def words(content: Content) -> str:
        quantity, nominal_hz, synthetic = content
        around = f" around {nominal_hz:g} Hz" if quantity.kind == "frequency" else ""
        return f"{'synthetic ' if synthetic else ''}{quantity.title}{around}"

    if words(content) != words(theirs):
        cause = f"it holds {words(content)}, but {other} holds {words(theirs)}"
        raise InputError(source, cause, "Keep them in separate stores.")


def series_from_array(
    values: np.ndarray, start_s: int, kind: Kind, synthetic: bool = False
) -> Series:
    """Wrap whole numbers in the units of `Series`, without a copy. The type's minimum is a gap."""
    quantity, name = OF_KIND[kind], f"the {kind} array"
    if values.dtype != quantity.dtype or values.ndim != 1 or not len(values):
        cause = f"it is {values.dtype} of shape {values.shape}"
        raise InputError(name, cause, f"Give one {quantity.dtype.__name__} for each second.")
    series = ArraySeries(name, quantity, int(start_s), np.ascontiguousarray(values))
    series.synthetic = synthetic
    return series


def require_covered(series: Series, start_s: int, end_s: int) -> None:
    if not series.start_s <= start_s < end_s <= series.end_s:
        cause = (
            f"the data run from {iso(series.start_s)} to {iso(series.end_s)}, "
            f"which does not cover {iso(start_s)} to {iso(end_s)}"
        )
        remedy = "Set data.start and data.end within the data, or add the data that are missing."
        raise InputError(series.name, cause, remedy)


def check_gaps(series: Series, start_s: int, end_s: int, max_missing_share: float) -> int:
    """Refuse a period with too much in long gaps, warn of any gap, and count missing seconds."""
    gaps = series.gaps(start_s, end_s)
    if not len(gaps):
        return 0
    inside_s = policy.seconds_inside(gaps, start_s, end_s)
    held = policy.is_held(gaps, series.start_s)
    is_long = gaps[:, 1] - gaps[:, 0] > policy.SHORT_GAP_S
    first_s, last_s = gaps[inside_s.argmax()]
    longest = f"the longest is {duration(last_s - first_s)}, from {iso(first_s)} to {iso(last_s)}"
    share = inside_s[is_long].sum() / (end_s - start_s)
    if share > max_missing_share:
        cause = (
            f"gaps of over {policy.SHORT_GAP_S} s make up {share:.2%} of the period, and "
            f"data.max_missing_share allows {max_missing_share:.2%}; {longest}"
        )
        remedy = "Add the data, avoid the gap with data.start and data.end, or raise that share."
        raise InputError(series.name, cause, remedy)
    calm = "nominal frequency" if series.quantity.kind == "frequency" else "no activation"
    fills = {"the last value": inside_s[held].sum(), calm: inside_s[~held].sum()}
    filled = " and ".join(f"{fill_s:,} s with {fill}" for fill, fill_s in fills.items() if fill_s)
    count = f"{len(gaps):,} gap{'s' if len(gaps) > 1 else ''}"
    warn(f"{series.name}: {count} in the period; {longest}. Filled {filled}.")
    return int(inside_s.sum())


def check_span(source: object, start_s: int, end_s: int, remedy: str) -> None:
    if end_s - start_s > MAX_SPAN_YEARS * 366 * 86_400:
        cause = (
            f"the data would run from {iso(start_s)} to {iso(end_s)}, "
            f"and the limit is {MAX_SPAN_YEARS} years"
        )
        raise InputError(source, cause, remedy)
