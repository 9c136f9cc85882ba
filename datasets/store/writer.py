"""Changing the store, so that whatever happens it is as it was before or after."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hertzbank.datasets.errors import InputError, Progress
from hertzbank.datasets.options import Kind
from hertzbank.datasets.output import atomic_write, sync, writing
from hertzbank.datasets.series.gaps import find_runs
from hertzbank.datasets.series.merging import MergedSeries, merge
from hertzbank.datasets.series.series import (
    Content,
    Series,
    check_span,
    digest,
    require_same_content,
    series_from_array,
)
from hertzbank.datasets.store import reader
from hertzbank.datasets.store.reader import COUNTS, INCOMING, MONTH_FILE, Month, Store, open_store
from hertzbank.datasets.tables.formats import METADATA_KEY
from hertzbank.datasets.time.utc import split_by_month

_MAX_LISTED_GAPS = 10_000
_ROW_GROUP = 1 << 18


@dataclass
class Changes:
    added_seconds: int = 0
    disagreeing_seconds: int = 0
    first_disagreement_s: int | None = None


def write_parquet(
    path: Path, start_s: int, values: np.ndarray, content: Content, label: dict[str, Any]
) -> None:
    """A row a second: `time`, the value in its unit, and the same in counts. Gaps are null."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    quantity, nominal_hz, _ = content
    time = pa.field("time", pa.timestamp("ms", "UTC"), nullable=False)
    counts = pa.field(COUNTS, pa.from_numpy_dtype(quantity.dtype))
    schema = pa.schema([time, (quantity.column, pa.float64()), counts])
    with (
        path.open("wb") as file,
        pq.ParquetWriter(
            file,
            schema,
            # Unpacking the counts would take longer than all the rest of a read.
            compression={"time": "snappy", quantity.column: "snappy", COUNTS: "none"},
            use_dictionary=[quantity.column, COUNTS],
            column_encoding={"time": "DELTA_BINARY_PACKED"},
            write_page_checksum=True,
            store_schema=False,
        ) as writer,
    ):
        for first in range(0, len(values), _ROW_GROUP):
            part, first_ms = values[first : first + _ROW_GROUP], (start_s + first) * 1000
            time_ms = np.arange(first_ms, first_ms + 1000 * len(part), 1000, dtype=np.int64)
            valid = pa.py_buffer(np.packbits(part != quantity.missing, bitorder="little"))
            in_units = pa.py_buffer(quantity.in_units(part, nominal_hz))
            columns = [  # From buffers, because pa.array would import pandas.
                pa.Array.from_buffers(schema.types[0], len(part), [None, pa.py_buffer(time_ms)]),
                pa.Array.from_buffers(schema.types[1], len(part), [valid, in_units]),
                pa.Array.from_buffers(schema.types[2], len(part), [valid, pa.py_buffer(part)]),
            ]
            writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=schema))
        writer.add_key_value_metadata({METADATA_KEY: json.dumps(label)})


def _write_month(path: Path, start_s: int, values: np.ndarray, content: Content) -> None:
    quantity, nominal_hz, synthetic = content
    is_missing = values == quantity.missing
    gaps = find_runs(is_missing, start_s)
    valid = values[~is_missing] if len(gaps) else values
    month = Month(
        reader.FORMAT_VERSION,
        quantity.column,
        float(nominal_hz),
        synthetic,
        start_s,
        start_s + len(values),
        missing_seconds=len(values) - len(valid),
        total=int(valid.sum(dtype=np.int64)),
        lowest=int(valid.min()) if len(valid) else None,
        highest=int(valid.max()) if len(valid) else None,
        sha256=digest(values),
        gaps=gaps.tolist() if len(gaps) <= _MAX_LISTED_GAPS else None,
    )
    write_parquet(path, start_s, values, content, month._asdict())
    sync(path)


def add_to_store(
    path: str | Path, series: MergedSeries, replace: bool, progress: Progress
) -> tuple[Store, Changes]:
    """Return the store as it is afterwards. A second ingest waits until the first has ended."""
    from filelock import FileLock

    folder = Path(os.path.realpath(Path(path).expanduser()))
    with writing(path):
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock"):
            _move_in(folder)
            old = open_store(path)
            if old is None and any(MONTH_FILE.fullmatch(file.name) for file in folder.iterdir()):
                cause = "it holds other Parquet files with the names of months"
                raise InputError(path, cause, "Choose another folder for the store.")
            with _staging(folder) as staging:
                changes = _write_months(staging, old, series, replace, progress)
            new = open_store(path)
    assert new is not None
    return new, changes


def _write_months(
    staging: Path, old: Store | None, series: MergedSeries, replace: bool, progress: Progress
) -> Changes:
    """Write the months with new values, and those that the store's period now fills."""
    both: list[Series] = [series] if old is None else [series, old]
    start_s, end_s = min(each.start_s for each in both), max(each.end_s for each in both)
    if old:
        require_same_content(series.name, series.content, f"the store {old.name}", old.content)
        check_span(old.name, start_s, end_s, "Check the stamps, or use another store.")
    missing, changes = series.quantity.missing, Changes()
    for month, first_s, last_s in split_by_month(start_s, end_s):
        progress(first_s - start_s, end_s - start_s)
        stored = old.months.get(month) if old else None
        same_period = stored is not None and (stored.start_s, stored.end_s) == (first_s, last_s)
        if same_period and month not in series.months:
            continue
        incoming = series.measured(first_s, last_s)
        values = old.measured(first_s, last_s) if old else series.quantity.blank(len(incoming))
        shared, clashes = merge(values, incoming, missing)
        added = int(np.count_nonzero(incoming != missing)) - shared
        changes.added_seconds += added
        changes.disagreeing_seconds += len(clashes)
        if len(clashes) and changes.first_disagreement_s is None:
            changes.first_disagreement_s = first_s + int(clashes[0])
        if replace:
            values[clashes] = incoming[clashes]
        if added or not same_period or (replace and len(clashes)):
            _write_month(staging / reader.file_name(month), first_s, values, series.content)
    return changes


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """Yield an empty folder, whose files enter the store together if the block ends well.

    It lies beside the store if it can, because polars reads every file under a folder.
    """
    beside = _can_move_in(folder)
    staging = folder.parent / f".{folder.name}.staging" if beside else folder / ".staging"
    shutil.rmtree(staging, ignore_errors=True)  # Left by a kill.
    staging.mkdir()
    try:
        yield staging
        files = list(staging.iterdir())
        if len(files) == 1:
            files[0].replace(folder / files[0].name)
        elif files:
            _sync_folder(staging)
            staging.replace(folder / INCOMING)  # From this one rename on, the change has happened.
            _sync_folder(folder)
            _move_in(folder)
        _sync_folder(folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _can_move_in(folder: Path) -> bool:
    """From beside the folder. Not if it is a mount point, or if its parent is read-only."""
    probe = folder.parent / f".{folder.name}.probe"
    try:
        probe.touch()
        probe.replace(folder / ".probe")
    except OSError:
        return False
    finally:
        for path in (probe, folder / ".probe"):
            with suppress(OSError):
                path.unlink()
    return True


def _move_in(folder: Path) -> None:
    if (folder / INCOMING).is_dir():
        for file in sorted((folder / INCOMING).iterdir()):
            file.replace(folder / file.name)
        (folder / INCOMING).rmdir()


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and needs no such step.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_series(path: str | Path, values: np.ndarray, start_s: int, kind: Kind) -> None:
    """Write made-up data as one Parquet file that `open_series` reads back exactly."""
    series = series_from_array(values, start_s, kind, synthetic=True)
    with atomic_write(path) as draft:
        counts = series.measured(series.start_s, series.end_s)
        write_parquet(draft, series.start_s, counts, series.content, {"synthetic": True})
