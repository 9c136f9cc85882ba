"""Prices that each hold for a span of time, and their means over other spans."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.prices.units import FEES
from hertzbank.datasets.time.utc import iso

SPAN = np.dtype([("start_s", "i8"), ("end_s", "i8"), ("price", "f8")])

FROZEN_S = 23 * 3600
_FROZEN_ROWS = 6

Fill = float | Literal["previous"] | None


def make_spans(start_s: object, end_s: object, price: object) -> np.ndarray:
    """Records of `SPAN`. A price of None or NaN is missing."""
    columns = [np.asarray(start_s), np.asarray(end_s), np.asarray(price, float)]
    return np.asarray(np.rec.fromarrays(columns, SPAN))


def distinct(times_s: np.ndarray) -> np.ndarray:
    """As `np.unique`, but quick for times that are nearly in order."""
    times_s = np.sort(times_s, kind="stable")
    return times_s[np.diff(times_s, prepend=times_s[0] - 1) > 0]


def period(start_s: int, end_s: int) -> str:
    return f"{iso(start_s)} to {iso(end_s)}"


@dataclass(frozen=True)
class PriceSeries:
    """Spans in order, each with a price, of which none overlap."""

    source: str
    spans: np.ndarray
    product: str = ""
    """Its key in `[prices]`: one file may hold several."""

    @classmethod
    def join(
        cls, source: str, parts: Sequence[np.ndarray], remedy: str = "Keep one of them."
    ) -> "PriceSeries":
        """Spans may come in any order, and may overlap where they agree."""
        spans = np.concatenate(parts)
        spans = spans[~np.isnan(spans["price"])]
        if not len(spans):
            raise InputError(source, "it holds no price", "Check the file and the column.")
        spans = spans[np.argsort(spans["start_s"], kind="stable")]
        reach_s = np.maximum.accumulate(spans["end_s"])
        for row in np.flatnonzero(spans["start_s"][1:] < reach_s[:-1]) + 1:
            span, earlier = spans[row], spans[np.searchsorted(reach_s, reach_s[row - 1])]
            if span["price"] != earlier["price"]:
                shared = period(span["start_s"], min(span["end_s"], earlier["end_s"]))
                cause = f"it has two prices for {shared}: {earlier['price']:g}, {span['price']:g}"
                raise InputError(source, cause, remedy)
        spans["start_s"][1:] = np.maximum(spans["start_s"][1:], reach_s[:-1])
        return cls(source, spans[spans["start_s"] < spans["end_s"]])

    def means(self, edges_s: np.ndarray, fill: Fill = None) -> np.ndarray:
        """The time-weighted mean from each edge to the next."""
        spans = self.spans
        rows = np.searchsorted(spans["start_s"], edges_s[:-1], side="right") - 1
        if rows[0] >= 0 and (spans["end_s"][rows] >= edges_s[1:]).all():  # Each has one price.
            self._warn_if_frozen(edges_s[0], edges_s[-1])
            return spans["price"][rows]
        cuts_s = distinct(np.concatenate([edges_s, spans["start_s"], spans["end_s"]]))
        cuts_s = cuts_s[(cuts_s >= edges_s[0]) & (cuts_s <= edges_s[-1])]
        rows = np.searchsorted(spans["start_s"], cuts_s[:-1], side="right") - 1
        prices = spans["price"][rows]
        missing = (rows < 0) | (cuts_s[:-1] >= spans["end_s"][rows])
        if missing.any():
            self._allow_gaps(cuts_s, missing, fill, at_start=rows[0] < 0)
            if fill != "previous":
                prices[missing] = fill
        self._warn_if_frozen(edges_s[0], edges_s[-1])
        firsts = np.searchsorted(cuts_s, edges_s)
        shares = np.diff(cuts_s) / np.repeat(np.diff(edges_s), np.diff(firsts))
        return np.add.reduceat(prices * shares, firsts[:-1])

    def reach_s(self, start_s: int) -> int:
        """How far from this time on there are prices with no gap."""
        later = self.spans[self.spans["end_s"] > start_s]
        ends_s = np.r_[start_s, later["end_s"]]
        return int(ends_s[np.r_[later["start_s"] > ends_s[:-1], True].argmax()])

    @cached_property
    def frozen(self) -> np.ndarray:
        """The spans of a day or more in which row after row has one price, as when a feed fails.

        Where such spans are usual, only those of exactly 0 count. A fee may well be flat.
        """
        spans = self.spans
        firsts = np.flatnonzero(np.r_[True, np.diff(spans["price"]) != 0])
        rows = np.diff(firsts, append=len(spans))
        held_s = np.add.reduceat(spans["end_s"] - spans["start_s"], firsts)
        is_long = (held_s >= FROZEN_S) & (rows >= _FROZEN_ROWS) & (self.product not in FEES)
        if 4 * held_s[is_long].sum() > held_s.sum():
            is_long &= spans["price"][firsts] == 0
        found = spans[firsts[is_long]]
        found["end_s"] = spans["end_s"][(firsts + rows - 1)[is_long]]
        return found

    def _warn_if_frozen(self, start_s: int, end_s: int) -> None:
        found = self.frozen
        if len(found := found[(found["end_s"] > start_s) & (found["start_s"] < end_s)]):
            more = f", the first of {len(found):,} such stretches" if len(found) > 1 else ""
            warn(
                f"{self.source}: the price is frozen at exactly {found['price'][0]:g} from "
                f"{period(found['start_s'][0], found['end_s'][0])}{more}. It is used as it is; "
                "if it stands for missing prices, replace it."
            )

    def _allow_gaps(
        self, cuts_s: np.ndarray, missing: np.ndarray, fill: Fill, at_start: bool
    ) -> None:
        gaps_s = cuts_s[np.diff(missing, prepend=False, append=False)].reshape(-1, 2)
        cause = f"it has no price for {period(*gaps_s[0])}"
        if len(gaps_s) > 1:
            cause += f", the first of {len(gaps_s):,} gaps"
        covered = period(self.spans["start_s"][0], self.spans["end_s"][-1])
        key = f" in prices.{self.product}" if self.product else ""
        if fill is None or (fill == "previous" and at_start):
            fills = "a number" if at_start else 'a number or "previous"'
            remedy = (
                f"Its prices run from {covered}. Add the prices, narrow data.start and data.end, "
                f"or give `fill` beside `file`{key}: {fills}."
            )
            raise InputError(self.source, cause, remedy)
        filler = "the previous price" if fill == "previous" else f"{fill:g}"
        hours = np.diff(gaps_s).sum() / 3600
        warn(f"{self.source}: {cause}. {hours:,g} h in all are filled with {filler}{key}.")
