"""Adding files to a store."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from hertzbank.datasets.errors import InputError, Progress, warn
from hertzbank.datasets.options import Kind, ReadOptions, check_kind
from hertzbank.datasets.series.files import SeriesReader
from hertzbank.datasets.store.quality import store_summary, survey
from hertzbank.datasets.store.reader import MONTH_FILE
from hertzbank.datasets.store.urls import is_url
from hertzbank.datasets.store.writer import Changes, add_to_store
from hertzbank.datasets.tables.archives import find_files
from hertzbank.datasets.time.utc import iso, json_rows

_READING_SHARE = 0.8
"""Of the work, for the progress shown."""


@dataclass(frozen=True)
class Ingestion:
    """What `ingest` gives.

    Attributes:
        summary: The store as it is now, and what this ingest changed.
        files: A row a file: its layout, zone, unit, step and period, and a count for each rule.
        understood: For each file, its `choices` with their reasons, and its `first_rows` as read.
    """

    summary: dict[str, Any]
    files: pl.DataFrame
    understood: list[dict[str, Any]] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """All of it, as plain values for JSON."""
        return {**self.summary, "files": json_rows(self.files), "understood": self.understood}


def ingest(
    files: str | Path | Iterable[str | Path],
    to: str | Path | None = None,
    *,
    kind: Kind | None = None,
    timezone: str | None = None,
    time_columns: str | Iterable[str] = (),
    value_column: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    full_mw: float | None = None,
    nominal_hz: float = 50.0,
    minus_column: str | None = None,
    stamps: str | None = None,
    date: str | dt.date | None = None,
    where: Mapping[str, object] | None = None,
    replace: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> Ingestion:
    """Add data files to a store: all of them, or none. See docs/data.md.

    The options from `kind` to `where` are for what a file does not say. See docs/reading.md.

    Args:
        files: Files, folders, globs or archives.
        to: The store's folder. Only a dry run needs none.
        kind: What the files hold.
        timezone: The zone of stamps with no offset, such as `Europe/Berlin`.
        time_columns: The columns that hold the time, by header or by number from 1.
        value_column: The column of values.
        unit: That of the values, such as `hz`, `deviation_mhz`, `share` or `mw`.
        date_order: `dmy` or `mdy`.
        full_mw: Full activation. Without it, a store keeps activation in MW. [MW]
        nominal_hz: The nominal frequency. [Hz]
        minus_column: A column to subtract, such as downward activation.
        stamps: Whether a stamp is the `start` or the `end` of its row's time.
        date: The date of rows that have none. `name` takes each file's from its name.
        where: Read only the rows with these values, such as `{"area": "DK1"}`.
        replace: Where a file disagrees with the store, take the file's value.
        dry_run: Read and check, but write nothing. The summary is then that of the files alone.
        progress: Is called with the share done, and 1.

    Returns:
        What the store now holds, and how each file was read.
    """
    spelt: dict[str, Any] = {"time_columns": time_columns, "date": date, "where": where}
    options = ReadOptions(
        timezone=timezone,
        value_column=value_column,
        unit=unit,
        date_order=date_order,
        full_mw=full_mw,
        nominal_hz=nominal_hz,
        minus_column=minus_column,
        stamps=stamps,
        insist=True,
        **spelt,
    )
    if to is None and not dry_run:
        raise InputError("", "no store is named", "Give --to STORE, or --dry-run to write nothing.")
    check_kind(kind)
    sources = [files] if isinstance(files, str | Path) else list(files)
    if url := next(filter(is_url, [*sources, to]), None):
        raise InputError(url, "ingest works on local paths", "Download first, and upload after.")
    folder = None if to is None else Path(to).expanduser().resolve()
    if folder and folder.is_file():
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
    reader = SeriesReader(name, kind, options)
    reader.add_files(paths, lambda done, total: report(_READING_SHARE * done / total, 1))

    def report_writing(done: float, total: float) -> None:
        report(_READING_SHARE + (1 - _READING_SHARE) * (done / total), 1)

    if dry_run or to is None:
        summary = survey(reader.finish(), lambda share: report_writing(share, 1)).summary
        return _ingestion(summary | {"dry_run": True}, Changes(), False, reader)
    store, changes = add_to_store(to, reader.finish(), replace, report_writing)
    report(1, 1)
    if (first_s := changes.first_disagreement_s) is not None:
        covering = (r.file for r in reader.reports if r.covers(first_s))
        outcome = "They were replaced" if replace else "The store's stay; --replace overrules that"
        warn(
            f"{next(covering)} disagrees with the store {to}, first at {iso(first_s)}; "
            f"in all, {changes.disagreeing_seconds:,} values differ. {outcome}."
        )
    return _ingestion(store_summary(store), changes, replace, reader)


def _ingestion(
    summary: dict[str, Any], changes: Changes, replace: bool, reader: SeriesReader
) -> Ingestion:
    summary = summary | {
        "added_seconds": changes.added_seconds,
        "disagreeing_seconds": changes.disagreeing_seconds,
        "replaced_seconds": changes.disagreeing_seconds if replace else 0,
        "empty_files": reader.empty_files,
    }
    rows = [asdict(each) for each in reader.reports]
    files = pl.DataFrame(rows, infer_schema_length=None).unnest("counts")
    return Ingestion(summary, files, [each.to_dict() for each in reader.understood])
