"""Adding files to a store."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import polars as pl

from hertzbank.datasets.errors import InputError, Progress, suggest, warn
from hertzbank.datasets.options import UNITS, Kind, ReadOptions
from hertzbank.datasets.series.files import SeriesReader
from hertzbank.datasets.store.quality import json_rows, store_summary
from hertzbank.datasets.store.reader import MONTH_FILE, is_url
from hertzbank.datasets.store.writer import add_to_store
from hertzbank.datasets.tables.archives import find_files
from hertzbank.datasets.time.utc import iso

_READING_SHARE = 0.8
"""Of the work, for the progress shown."""


@dataclass(frozen=True)
class Ingestion:
    summary: dict[str, Any]
    """The store as it is now, and what this ingest changed."""
    files: pl.DataFrame
    """A row a file: its layout, zone, unit, step and period, and a count for each rule."""

    def to_dict(self) -> dict[str, Any]:
        return {**self.summary, "files": json_rows(self.files)}


def ingest(
    files: str | Path | Iterable[str | Path],
    to: str | Path,
    *,
    kind: Kind | None = None,
    timezone: str | None = None,
    time_columns: str | Iterable[str] = (),
    value_column: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    full_mw: float | None = None,
    nominal_hz: float = 50.0,
    replace: bool = False,
    progress: Progress | None = None,
) -> Ingestion:
    """Add files, folders, globs or archives to the store `to`: all of them, or none.

    The options are for what a file does not say itself; docs/data.md describes them. Where a file
    disagrees with the store, the store's value stays unless `replace` is true.
    """
    columns = (time_columns,) if isinstance(time_columns, str) else tuple(time_columns)
    options = ReadOptions(timezone, columns, value_column, unit, date_order, full_mw, nominal_hz)
    if kind is not None and kind not in UNITS:
        raise InputError("", f"there is no kind {kind!r}", suggest(kind, UNITS))
    sources = [files] if isinstance(files, str | Path) else list(files)
    if url := next(filter(is_url, [*sources, to]), None):
        raise InputError(url, "ingest works on local paths", "Download first, and upload after.")
    folder = Path(to).expanduser().resolve()
    if folder.is_file():
        raise InputError(to, "it is a file, and a store is a folder", "Give a folder's name.")
    paths = [
        path
        for path in find_files(sources)
        if not (MONTH_FILE.fullmatch(path.name) and path.resolve().parent == folder)
    ]
    name = ", ".join(map(str, sources[:2])) + (" and others" if len(sources) > 2 else "")
    if not paths:
        raise InputError(name, "there is nothing to add to the store", "Name files outside it.")
    report = progress or (lambda done, total: None)
    reader = SeriesReader(name, kind, options, insist=True)
    reader.add_files(paths, lambda done, total: report(_READING_SHARE * done / total, 1))

    def report_writing(done: float, total: float) -> None:
        report(_READING_SHARE + (1 - _READING_SHARE) * (done / total), 1)

    store, changes = add_to_store(to, reader.finish(), replace, report_writing)
    report(1, 1)
    if (first_s := changes.first_disagreement_s) is not None:
        covering = (r.file for r in reader.reports if r.covers(first_s))
        outcome = "They were replaced" if replace else "The store's stay; --replace overrules that"
        warn(
            f"{next(covering)} disagrees with the store {to}, first at {iso(first_s)}; "
            f"in all, {changes.disagreeing_seconds:,} values differ. {outcome}."
        )
    summary = store_summary(store) | {
        "added_seconds": changes.added_seconds,
        "disagreeing_seconds": changes.disagreeing_seconds,
        "replaced_seconds": changes.disagreeing_seconds if replace else 0,
        "empty_files": reader.empty_files,
    }
    rows = [asdict(each) for each in reader.reports]
    return Ingestion(summary, pl.DataFrame(rows, infer_schema_length=None).unnest("counts"))
