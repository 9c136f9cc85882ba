"""A series made of the pieces of many files, kept in a scratch file so that memory stays flat."""

import threading
import weakref
from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.output import scratch, write_scratch
from hertzbank.datasets.series.file_report import FileReport
from hertzbank.datasets.series.gaps import find_runs, join_runs
from hertzbank.datasets.series.quantities import Quantity
from hertzbank.datasets.series.seconds import Piece
from hertzbank.datasets.series.series import Series
from hertzbank.datasets.time.utc import iso, month_of, split_by_month, utc


class _Entry(NamedTuple):
    report: FileReport
    start_s: int
    end_s: int
    position: int
    length: int

    @property
    def is_dense(self) -> bool:
        return self.length == self.end_s - self.start_s


class MergedSeries(Series):
    """Within a file the first reading of a second counts. Files must agree where they overlap."""

    def __init__(self, name: str, quantity: Quantity, nominal_hz: float, synthetic: bool) -> None:
        self.name, self.quantity = name, quantity
        self.nominal_hz, self.synthetic = nominal_hz, synthetic
        self.months: dict[int, list[_Entry]] = defaultdict(list)
        self._partial_seconds: dict[int, list[int]] = defaultdict(list)
        self._file, self._lock = scratch(), threading.Lock()
        weakref.finalize(self, self._file.close)

    def add(self, piece: Piece, report: FileReport) -> None:
        start_s, values, offsets_s, partial_rows = piece
        if partial_rows and values[0] != self.quantity.missing:
            self._partial_seconds[start_s] += [int(values[0])] * partial_rows
            values = self.quantity.blank(1)
        end_s = start_s + (len(values) if offsets_s is None else int(offsets_s[-1]) + 1)
        if not self.months:
            self.start_s, self.end_s = start_s, end_s
        self.start_s, self.end_s = min(self.start_s, start_s), max(self.end_s, end_s)
        report.start = min(report.start or utc(start_s), utc(start_s))
        report.end = max(report.end or utc(end_s), utc(end_s))
        entry = _Entry(report, start_s, end_s, self._file.tell(), len(values))
        self.months[month_of(start_s)].append(entry)
        write_scratch(self._file, values)
        if offsets_s is not None:
            write_scratch(self._file, offsets_s)

    def finish(self) -> None:
        """Once all is added: find the gaps, count repeated seconds, and refuse disagreement."""
        self._all_gaps = join_runs(
            find_runs(self._month(*part, count=True) == self.quantity.missing, part[1])
            for part in split_by_month(self.start_s, self.end_s)
        )

    def measured(self, start_s: int, end_s: int) -> np.ndarray:
        parts = [self._month(*part) for part in split_by_month(start_s, end_s)]
        return parts[0] if len(parts) == 1 else np.concatenate([self.quantity.blank(0), *parts])

    def _month(self, month: int, start_s: int, end_s: int, count: bool = False) -> np.ndarray:
        entries = [e for e in self.months.get(month, ()) if e.start_s < end_s and e.end_s > start_s]
        values = self.quantity.blank(end_s - start_s)
        files = [list(group) for _, group in groupby(entries, key=lambda entry: id(entry.report))]
        for index, file in enumerate(files):
            first_s = max(start_s, min(entry.start_s for entry in file))
            last_s = min(end_s, max(entry.end_s for entry in file))
            target = values[first_s - start_s : last_s - start_s]
            own = self._compose(file, first_s, last_s, count)
            clashes = merge(target, own, self.quantity.missing)[1]
            if len(clashes):
                raise self._disagreement(files[:index], file, first_s + int(clashes[0]))
        for second_s, parts in self._partial_seconds.items():
            if start_s <= second_s < end_s and values[second_s - start_s] == self.quantity.missing:
                values[second_s - start_s] = round(sum(parts) / len(parts))
        return values

    def _compose(self, file: list[_Entry], start_s: int, end_s: int, count: bool) -> np.ndarray:
        """One file's values over a period."""
        values = self.quantity.blank(end_s - start_s)
        for entry in file:
            first_s, last_s = max(start_s, entry.start_s), min(end_s, entry.end_s)
            if first_s >= last_s:
                continue
            own = self._load(entry)[first_s - entry.start_s : last_s - entry.start_s]
            target = values[first_s - start_s : last_s - start_s]
            shared, clashes = merge(target, own, self.quantity.missing)
            if count:
                step_s = max(entry.report.step_s, 1)
                entry.report.add("duplicates", shared // step_s)
                entry.report.add("conflicting_duplicates", len(clashes) // step_s)
        return values

    def _load(self, entry: _Entry) -> np.ndarray:
        values = np.empty(entry.length, self.quantity.dtype)
        offsets_s = np.empty(0 if entry.is_dense else entry.length, np.int32)
        with self._lock:
            self._file.seek(entry.position)
            for array in (values, offsets_s):
                self._file.readinto(array)  # type: ignore[attr-defined]
        if entry.is_dense:
            return values
        spread = self.quantity.blank(entry.end_s - entry.start_s)
        spread[offsets_s] = values
        return spread

    def _disagreement(
        self, earlier: list[list[_Entry]], file: list[_Entry], at_s: int
    ) -> InputError:
        def value(entries: list[_Entry]) -> np.ndarray:
            return self._compose(entries, at_s, at_s + 1, count=False)

        other = next(entries for entries in earlier if value(entries)[0] != self.quantity.missing)
        ours, theirs = (self.quantity.in_units(value(e), self.nominal_hz)[0] for e in (file, other))
        cause = (
            f"it disagrees with {other[0].report.file}, first at {iso(at_s)} "
            f"({ours:.10g} against {theirs:.10g})"
        )
        remedy = "Leave one out, or ingest them one at a time: the first stays, unless --replace."
        return InputError(file[0].report.file, cause, remedy)


def merge(target: np.ndarray, values: np.ndarray, missing: int) -> tuple[int, np.ndarray]:
    """Fill the gaps of `target`. Return how many seconds both have, and where they differ."""
    if target.max() == missing:
        target[:] = values
        return 0, np.empty(0, np.int64)
    shared = (target != missing) & (values != missing)
    np.copyto(target, values, where=target == missing)
    return int(np.count_nonzero(shared)), np.flatnonzero(shared & (target != values))
