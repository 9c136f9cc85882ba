"""Reading the store: a Parquet file for each UTC month, described in its own metadata."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError, hide_secrets, warn
from hertzbank.datasets.series.gaps import NO_GAPS
from hertzbank.datasets.series.quantities import OF_COLUMN
from hertzbank.datasets.series.series import Content, Series, require_same_content
from hertzbank.datasets.store.urls import (
    GIVE_CREDENTIALS,
    NOT_SAVED,
    discreet,
    is_url,
    without_marks,
)
from hertzbank.datasets.tables.formats import METADATA_KEY
from hertzbank.datasets.tables.text import decoding, reading
from hertzbank.datasets.time.utc import month_name, month_of, split_by_month

FORMAT_VERSION = 1
COUNTS = "counts"
"""The column that runs read: the value again, as the whole number that the kernels take."""
INCOMING = ".incoming"
"""Holds the months of a finished ingest until each has been moved into place. They count."""

MONTH_FILE = re.compile(r"\d{4}-\d\d\.parquet")

_REBUILD = "Delete that month's file and ingest its data again."


class Month(NamedTuple):
    """A month file's description of itself. `total`, `lowest` and `highest` are in counts."""

    format_version: int
    column: str
    nominal_hz: float
    synthetic: bool
    start_s: int
    end_s: int
    missing_seconds: int
    total: int
    lowest: int | None
    highest: int | None
    sha256: str
    gaps: list[list[int]] | None
    """None if there are too many to list."""

    @property
    def measured_seconds(self) -> int:
        return self.end_s - self.start_s - self.missing_seconds

    @property
    def content(self) -> Content:
        return OF_COLUMN[self.column], self.nominal_hz, self.synthetic


def file_name(month: int) -> str:
    return f"{month_name(month)}.parquet"


class _Folder(NamedTuple):
    list: Callable[[str], list[str]]
    open: Callable[[str], IO[bytes]]
    metadata: Callable[[IO[bytes]], dict[str, str]]
    url: str = ""


def _local(root: Path) -> _Folder:
    return _Folder(
        lambda folder: [path.name for path in (root / folder).glob("*")],
        lambda name: (root / name).open("rb"),
        pl.read_parquet_metadata,
    )


def _remote(url: str) -> _Folder:
    import pyarrow.fs
    import pyarrow.parquet

    try:
        with discreet(url):
            system, root = pyarrow.fs.FileSystem.from_uri(url)
    except OSError as error:
        remedy = "Give the URL of a store, or download the data and give their path."
        raise InputError(url, f"it cannot be opened ({error})", remedy) from None
    root = root.rstrip("/")

    def names(folder: str) -> list[str]:
        selector = pyarrow.fs.FileSelector(f"{root}/{folder}", allow_not_found=True)
        return [entry.base_name for entry in system.get_file_info(selector)]

    def metadata(file: IO[bytes]) -> dict[str, str]:
        pairs = pyarrow.parquet.read_metadata(file).metadata or {}
        return {name.decode(): value.decode() for name, value in pairs.items()}

    return _Folder(names, lambda name: system.open_input_file(f"{root}/{name}"), metadata, url)


def open_store(source: str | Path) -> "Store | None":
    """None if there is no store there."""
    if not is_url(source):
        return _open(str(source), _local(Path(source).expanduser()))
    url = without_marks(str(source))
    # A month's name is appended to this one, so it ends with the path.
    name = without_marks(hide_secrets(url)).partition("?")[0]
    if url == source:
        return _open(name, _remote(url))
    try:
        store, cause = _open(name, _remote(url)), "there is no store there"
    except InputError as error:
        store, cause = None, error.cause
    if store is None:
        raise InputError(source, f"{NOT_SAVED}, and without it {cause}", GIVE_CREDENTIALS)
    warn(f"{source}: {NOT_SAVED}. The store has opened without it.")
    return store


def _open(source: str, folder: _Folder) -> "Store | None":
    with reading(source), discreet(folder.url):
        names = sorted(filter(MONTH_FILE.fullmatch, {*folder.list(INCOMING), *folder.list("")}))
    months = {name: _describe(folder, name, f"{source}/{name}") for name in names}
    if not any(months.values()):
        return None
    for name, month in months.items():
        if month is None or file_name(month_of(month.start_s)) != name:
            cause = "this file in the store was not written by ingest under that name"
            raise InputError(f"{source}/{name}", cause, "Move it out of the store and ingest it.")
    return Store(source, folder, [month for month in months.values() if month])


@contextmanager
def _open_month(folder: _Folder, name: str, label: str) -> Iterator[IO[bytes]]:
    with reading(label), discreet(folder.url):
        try:
            file = folder.open(f"{INCOMING}/{name}")
        except FileNotFoundError:
            file = folder.open(name)
        with file, decoding(label, "month file", _REBUILD), discreet(folder.url):
            yield file


def _describe(folder: _Folder, name: str, label: str) -> Month | None:
    with _open_month(folder, name, label) as file:
        fields: dict[str, Any] = json.loads(folder.metadata(file).get(METADATA_KEY, "{}"))
        if "format_version" not in fields:
            return None
        if fields["format_version"] > FORMAT_VERSION:
            cause = (
                f"the store has the newer format {fields['format_version']}, "
                f"and this hertzbank reads up to format {FORMAT_VERSION}"
            )
            raise InputError(label, cause, "Upgrade hertzbank.")
        month = Month(*(fields[field] for field in Month._fields))
        if month.column not in OF_COLUMN or month_of(month.start_s) != month_of(month.end_s - 1):
            raise ValueError("its metadata make no sense")
        return month


class Store(Series):
    def __init__(self, name: str, folder: _Folder, months: list[Month]) -> None:
        self.name, self._folder = name, folder
        self.months = {month_of(month.start_s): month for month in months}
        self.quantity, self.nominal_hz, self.synthetic = months[0].content
        self.start_s, self.end_s = months[0].start_s, months[-1].end_s
        for number, month in self.months.items():
            label = f"{name}/{file_name(number)}"
            require_same_content(label, month.content, "the first month", self.content)

    @property
    def peak(self) -> int:
        """The largest count, of either sign."""
        months = self.months.values()
        return max(abs(end or 0) for month in months for end in (month.lowest, month.highest))

    def measured(self, start_s: int, end_s: int) -> np.ndarray:
        stored = self.months.get(month_of(start_s))
        if stored and stored.start_s <= start_s and end_s <= stored.end_s:
            return self._load(stored)[start_s - stored.start_s : end_s - stored.start_s]
        values = self.quantity.blank(end_s - start_s)
        for month, first_s, last_s in split_by_month(start_s, end_s):
            if stored := self.months.get(month):
                first_s, last_s = max(first_s, stored.start_s), min(last_s, stored.end_s)
                if first_s < last_s:
                    values[first_s - start_s : last_s - start_s] = self.measured(first_s, last_s)
        return values

    def _load(self, month: Month) -> np.ndarray:
        name, quantity = file_name(month_of(month.start_s)), self.quantity
        label = f"{self.name}/{name}"
        with _open_month(self._folder, name, label) as file:
            is_same = month.sha256 in self._folder.metadata(file).get(METADATA_KEY, "")
            file.seek(0)
            chunks = pl.read_parquet(file, columns=[COUNTS]).to_series().get_chunks()
            if month.missing_seconds:
                chunks = [chunk.fill_null(quantity.missing) for chunk in chunks]
            values = np.concatenate([chunk.to_numpy() for chunk in chunks], dtype=quantity.dtype)
        expected = month.total + month.missing_seconds * quantity.missing
        wrapped = int(values.sum(dtype=quantity.dtype)) - expected  # Six times as fast as int64.
        is_same &= len(values) == month.end_s - month.start_s
        if not is_same or wrapped % (2 * quantity.missing):
            cause = "its values are not those it had when the store was opened or written"
            raise InputError(label, cause, f"If an ingest was running, try again. Else: {_REBUILD}")
        return values

    def _whole(self, month: int, start_s: int, end_s: int) -> Month | None:
        stored = self.months.get(month)
        return stored if stored and (stored.start_s, stored.end_s) == (start_s, end_s) else None

    def _month_gaps(self, month: int, start_s: int, end_s: int) -> np.ndarray:
        stored = self._whole(month, start_s, end_s)
        if stored is None or stored.gaps is None:
            return super()._month_gaps(month, start_s, end_s)
        return np.array(stored.gaps, np.int64) if stored.gaps else NO_GAPS

    def _digest(self, month: int, start_s: int, end_s: int) -> str:
        stored = self._whole(month, start_s, end_s)
        return stored.sha256 if stored else super()._digest(month, start_s, end_s)
