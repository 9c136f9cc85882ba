"""The measured series of a run: checked, and handed out a month at a time."""

import hashlib
import os
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.series.gaps import join_runs
from hertzbank.datasets.series.kept import KeptSeries, Loaded, contents_of
from hertzbank.datasets.series.memo import Memo, bytes_in
from hertzbank.datasets.series.quantities import POWER
from hertzbank.datasets.series.series import ArraySeries, Series, check_gaps, require_covered
from hertzbank.datasets.store.sharing import open_pair
from hertzbank.datasets.time.utc import iso, month_edges_s
from hertzbank.kernels.state import DAY_S
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.scenario.sections import Data
from hertzbank.simulation.schedules import clock_options, keeps_mw

Shared = TypeVar("Shared")

NO_ACTIVATION = np.empty(0, np.int32)
_READING_KEYS = Data.model_fields.keys() & ReadOptions.__dataclass_fields__.keys()
_HISTORY_S = 3600  # The longest transition that the rules allow.
_SAMPLE_BYTES = 700 << 20  # Eleven years of frequency, or nearly four with activation.
_SUMMARY_BYTES = 200 << 20


@dataclass
class Piece:
    """A stretch of the data, with what fleets have derived from it so far."""

    start_s: int
    end_s: int
    deviation: NDArray[np.int16]
    activation: NDArray[np.int32]
    history: NDArray[np.int16]
    derived: dict[Hashable, Any] = field(default_factory=dict)
    _locks: dict[Hashable, threading.Lock] = field(default_factory=dict)
    comes_again: bool = False  # What is derived from it will serve another run.
    memo: Memo | None = None  # Of earlier runs, if the data are loaded.
    memo_key: Hashable = None  # Tells this piece from all others in that memo.

    def mtus(self, mtu_s: int) -> int:
        """The number of MTUs that the piece touches."""
        return (self.end_s - 1) // mtu_s - self.start_s // mtu_s + 1

    def shared(self, key: Hashable, make: Callable[[], Shared]) -> Shared:
        """Compute a value from this piece once for all threads. Nobody may write to it.

        With loaded data it serves later runs too. So the key must tell all that it depends on,
        other than the samples and the run's start. A file's path does not tell its content.
        """
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self.derived:
                memo = self.memo
                self.derived[key] = memo.recall((self.memo_key, key), make) if memo else make()
            return self.derived[key]


@dataclass(frozen=True)
class Inputs:
    """The series and the period of a run."""

    frequency: Series
    activation: Series | None
    start_s: int
    end_s: int
    price_cache: dict[Hashable, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def series(self) -> list[Series]:
        return [each for each in (self.frequency, self.activation) if each is not None]

    @property
    def synthetic(self) -> bool:
        return any(each.synthetic for each in self.series)

    @property
    def activation_in_mw(self) -> bool:
        """Is the activation the system's set-point in MW, and not yet a share?"""
        return self.activation is not None and self.activation.quantity is POWER

    @cached_property
    def activation_step_s(self) -> int:
        """The activation's time step: the least time between changes, on three sample days."""
        assert self.activation is not None
        steps_s = [0]
        last_s = max(self.start_s, self.end_s - DAY_S)
        for start_s in {self.start_s, (self.start_s + last_s) // 2, last_s}:
            day = self.activation.read(start_s, min(self.end_s, start_s + DAY_S))
            if len(changes_s := np.flatnonzero(np.diff(day))) > 1:
                steps_s.append(int(np.diff(changes_s).min()))
        return max(steps_s)

    @cached_property
    def gaps_s(self) -> NDArray[np.int64]:
        """The (start, end) spans inside the period in which either series has no measurement."""
        spans = join_runs(each.gaps(self.start_s, self.end_s) for each in self.series)
        return spans.clip(self.start_s, self.end_s)

    def missing_seconds(self, edges_s: Sequence[int] | NDArray[np.int64]) -> NDArray[np.int64]:
        """The missing seconds between each edge and the next."""
        if not len(self.gaps_s):
            return np.zeros(len(edges_s) - 1, np.int64)
        after_gap = np.cumsum(self.gaps_s[:, 1] - self.gaps_s[:, 0])
        so_far = np.column_stack([np.r_[0, after_gap[:-1]], after_gap]).ravel()
        return np.diff(np.interp(edges_s, self.gaps_s.ravel(), so_far)).round().astype(np.int64)

    @cached_property
    def fingerprints(self) -> list[str]:
        """A digest of the frequency in the period, and one of the activation if there is any."""
        return [each.fingerprint(self.start_s, self.end_s) for each in self.series]

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(" ".join(self.fingerprints).encode()).hexdigest()[:32]

    @property
    def _memo_and_key(self) -> tuple[Memo | None, Hashable]:
        """The memo in which loaded data keep derived values for later runs, and this run's key."""
        kept = [each for each in self.series if isinstance(each, KeptSeries)]
        if len(kept) < len(self.series):
            return None, None
        return kept[0].memo, (self.start_s, *(each.token for each in kept))

    def pieces(self, edges_s: Sequence[int] | None = None) -> Iterator[Piece]:
        """The data from edge to edge, by UTC month if none are given.

        Edges inside the period lie on whole hours.
        """
        memo, memo_key = (None, None) if edges_s else self._memo_and_key
        edges_s = edges_s or month_edges_s(self.start_s, self.end_s)
        history = np.empty(0, np.int16)
        if (before_s := max(self.start_s, edges_s[0] - _HISTORY_S)) < edges_s[0]:
            history = _samples(self.frequency, before_s, edges_s[0], np.int16)
        for start_s, end_s in pairwise(edges_s):
            deviation = _samples(self.frequency, start_s, end_s, np.int16)
            activation = NO_ACTIVATION
            if self.activation is not None:
                activation = _samples(self.activation, start_s, end_s, np.int32)
            piece = Piece(start_s, end_s, deviation, activation, history, comes_again=bool(memo))
            piece.memo = memo
            piece.memo_key = (memo_key, start_s, end_s)
            yield piece
            history = np.concatenate([history, deviation[-_HISTORY_S:]])[-_HISTORY_S:]

    def pieces_read_ahead(self) -> Iterator[Piece]:
        """The months, each read from its file on another thread while the one before is in use."""
        pieces = self.pieces()
        if all(isinstance(series, ArraySeries) for series in self.series):
            yield from pieces
            return
        with ThreadPoolExecutor(1, "hertzbank") as reader:
            coming = reader.submit(next, pieces, None)
            while (piece := coming.result()) is not None:
                coming = reader.submit(next, pieces, None)
                yield piece


def _samples(series: Series, start_s: int, end_s: int, kind: type) -> NDArray[Any]:
    """Read a span of a series as an array that a kernel may be given."""
    # Kernels check no bounds, and a read-only array would be compiled for a second time.
    samples = np.require(series.read(start_s, end_s), requirements=["C", "W", "A"])
    if samples.dtype != kind or samples.shape != (end_s - start_s,):
        raise ValueError(f"{series.name} gave {samples.shape} samples of {samples.dtype}")
    return samples


def with_data(scenario: Scenario, frequency: Any, activation: Any) -> Scenario:
    """The scenario as it is run and saved: it names no data that an argument has replaced."""
    paths = {
        key: _path_of(given)
        for key, given in (("frequency", frequency), ("frr_activation", activation))
        if given is not None and not isinstance(given, Series)
    }
    if not paths:
        return scenario
    return scenario.model_copy(update={"data": scenario.data.model_copy(update=paths)})


def _path_of(given: Any) -> str | None:
    if isinstance(given, Loaded):
        return contents_of(given).path
    return os.fspath(given) if isinstance(given, str | os.PathLike) else None


def open_both(
    scenario: Scenario, frequency: Any, activation: Any, in_mw: bool = False
) -> tuple[Series, Series | None]:
    """Open the scenario's data, or the tables given in their place.

    With `in_mw`, activation in MW stays so, even if this scenario has no bid in the merit order.
    """
    data = scenario.data
    source = source_of(scenario)
    frequency = data.frequency if frequency is None else frequency
    activation = data.frr_activation if activation is None else activation
    if frequency is None:
        remedy = "Set it to a store or a file, or pass a table as `frequency` in Python."
        raise InputError(source, "no frequency data are given", remedy, "data.frequency")
    keys = data.model_dump(include=_READING_KEYS)
    keys["keeps_mw"] = in_mw or keeps_mw(scenario)
    return open_pair(
        frequency, activation, ReadOptions(full_mw=data.frr_activation_full_mw, **keys)
    )


def open_inputs(
    scenario: Scenario, frequency: Any = None, activation: Any = None, in_mw: bool = False
) -> Inputs:
    """Open both series, and check the period."""
    start_s, end_s = period_s(scenario)
    frequency, activation = open_both(scenario, frequency, activation, in_mw)
    # An open side follows the data, but never so far that a bound outside them goes unnoticed.
    if start_s is None:
        start_s = frequency.start_s if end_s is None else min(frequency.start_s, end_s - 1)
    if end_s is None:
        end_s = max(frequency.end_s, start_s + 1)
    inputs = Inputs(frequency, activation, start_s, end_s)
    for series in inputs.series:
        require_covered(series, start_s, end_s)
        check_gaps(series, start_s, end_s, scenario.data.max_missing_share)
    return inputs


def period_s(scenario: Scenario) -> tuple[int | None, int | None]:
    """`data.start` and `data.end`, where they are given."""
    source = source_of(scenario)
    start_s, end_s = (_bound_s(scenario.data, key, source) for key in ("start", "end"))
    if start_s is not None and end_s is not None and start_s >= end_s:
        cause = f"{iso(end_s)} is not after the start, {iso(start_s)}"
        raise InputError(source, cause, "Give an end that is later.", "data.end")
    return start_s, end_s


def _bound_s(data: Data, key: str, source: str) -> int | None:
    """`data.start` or `data.end` in seconds since 1970, if it is given."""
    bound: datetime | None = getattr(data, key)
    if bound is None:
        return None
    if bound.microsecond:
        raise InputError(source, "it is no whole second", "Drop the fraction.", f"data.{key}")
    if bound.tzinfo is None:
        bound = bound.replace(tzinfo=ZoneInfo(clock_options(data).timezone or "UTC"))
        warn(f"{source}, data.{key}: it has no offset, and is read as {bound.isoformat()}.")
    return int(bound.timestamp())


class MonthCache:
    """Hands out the same pieces again, from memory where they fit. Threads may share it."""

    def __init__(self, inputs: Inputs, keep: bool) -> None:
        self.inputs = inputs
        self.edges_s = month_edges_s(inputs.start_s, inputs.end_s)
        self.months = len(self.edges_s) - 1
        size = (inputs.end_s - inputs.start_s) * (2 if inputs.activation is None else 6)
        self._keeps_samples = keep and size <= _SAMPLE_BYTES
        self._bytes_a_month = _SUMMARY_BYTES // self.months if keep else 0
        self._derived: list[dict[Hashable, Any]] = [{} for _ in range(self.months)]
        self._kept: list[Piece] = []
        self._reader = inputs.pieces()
        self._lock = threading.Lock()

    def pieces(self) -> Iterator[Piece]:
        reader = self.inputs.pieces()
        for month in range(self.months):
            piece = self._kept_month(month) if self._keeps_samples else next(reader)
            again = piece.comes_again or self._bytes_a_month > 0
            yield Piece(**{**vars(piece), "derived": self._derived[month], "comes_again": again})

    def _kept_month(self, month: int) -> Piece:
        """A month's piece from memory, after reading any that are missing up to it."""
        with self._lock:
            try:
                while len(self._kept) <= month:
                    self._kept.append(next(self._reader))
            except BaseException:  # A reader that has failed gives nothing more.
                self._kept = []
                self._reader = self.inputs.pieces()
                raise
            return self._kept[month]

    def leave(self, month: int) -> None:
        """Note that all fleets have passed a month: drop its summaries if they are too large."""
        if bytes_in(list(self._derived[month].values())) > self._bytes_a_month:
            self._derived[month] = {}
