"""A sweep's folder: what it was run with, the parts saved so far, and the finished tables."""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from hertzbank.analyses.sweep.batches import Part
from hertzbank.analyses.sweep.grid import ROW, Grid, Span
from hertzbank.analyses.sweep.parts import join_parts, result_rows
from hertzbank.analyses.sweep.periods import PERIODS, by_period
from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.output import atomic_write, write_csv, writing
from hertzbank.datasets.tables.text import decoding, read_text
from hertzbank.results.folder import REPORT, SWEEP_MANIFEST

FORMAT = 1
_TABLES = {None: "results", "year": "results_by_year", "month": "results_by_month"}
_FILES = [f"{name}.{kind}" for name in _TABLES.values() for kind in ("parquet", "csv")]
_PART = re.compile(r"results-(\d+)-(\d+)\.parquet")
_ROWS_AT_ONCE = 500_000
_SPREADSHEET_ROWS = 2**20
_ANEW = "Choose another folder, or start again in this one with --overwrite (overwrite=True)."
_DELETE = "Delete the files in sweep.parts with those numbers, and run the sweep again."
_DIFFERENCES = {
    "format": "in another format",
    "version": "by another version of hertzbank",
    "varied": "with other varied keys",
    "grid_fingerprint": "with other values",
    "settings": "with other settings",
    "data_fingerprint": "on other data",
    "files_fingerprint": "with another schedule or other prices",
}


class Folder:
    """Parts are saved as they come, and become the tables once all are there."""

    def __init__(self, path: Path, grid: Grid, periods: list[str]) -> None:
        self.path, self._grid, self._periods = path, grid, periods
        self._parts = path / "sweep.parts"

    def table(self, period: str | None = None) -> Path:
        return self.path / f"{_TABLES[period]}.parquet"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep a second process out. The system releases the lock of one that is killed."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.path / ".lock", blocking=False)
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                remedy = "Wait until it has ended, or choose another folder."
                raise InputError(self.path, "another sweep is running in it", remedy) from None
        try:
            yield
        finally:
            lock.release()

    def begin(self, identity: dict[str, Any], scenario_toml: str, overwrite: bool) -> None:
        """Take the folder for this sweep, unless it holds something else."""
        manifest = {"kind": "sweep", "format": FORMAT, **identity, "by": self._periods}
        manifest = json.loads(json.dumps(manifest, default=str))
        if not overwrite and (self.path / SWEEP_MANIFEST).exists():
            self._require_same(manifest)
        else:
            for name in () if overwrite else _FILES:
                if (self.path / name).exists():
                    raise InputError(self.path, f"it holds a {name} of something else", _ANEW)
            with writing(self.path):
                if self._parts.exists():
                    shutil.rmtree(self._parts)
                for name in (*_FILES, REPORT):
                    (self.path / name).unlink(missing_ok=True)
            with atomic_write(self.path / SWEEP_MANIFEST) as draft:
                draft.write_text(json.dumps(manifest, indent=2), "utf-8")
        with atomic_write(self.path / "scenario.toml") as draft:
            draft.write_text(scenario_toml, "utf-8")

    def _require_same(self, manifest: dict[str, Any]) -> None:
        text = read_text(self.path / SWEEP_MANIFEST)
        with decoding(self.path / SWEEP_MANIFEST, "description of a sweep", _ANEW):
            saved = dict(json.loads(text))
            theirs, ours = dict(saved.get("settings", {})), manifest["settings"]
            self._periods = [period for period in PERIODS if period in saved.get("by", ())]
        for field, difference in _DIFFERENCES.items():
            if saved.get(field) != manifest[field]:
                if field == "settings":
                    keys = [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]
                    difference += f" ({', '.join(keys)})"
                raise InputError(self.path, f"it holds a sweep that was run {difference}", _ANEW)
        if lacking := set(manifest["by"]) - set(self._periods):
            cause = f"it holds a sweep that was run without results by {min(lacking)}"
            raise InputError(self.path, cause, _ANEW)

    @property
    def by_month(self) -> bool:
        return bool(self._periods)

    @property
    def finished(self) -> bool:
        return all(self.table(period).exists() for period in (None, *self._periods))

    def missing(self) -> list[Span]:
        """What is still to be run."""
        if self.finished:
            return []
        saved = self._saved()
        firsts = [0, *(span.end for span in saved)]
        ends = [*(span.first for span in saved), self._grid.count]
        return [Span(first, end) for first, end in zip(firsts, ends, strict=True) if first < end]

    def _saved(self) -> list[Span]:
        matches = filter(None, (_PART.fullmatch(file.name) for file in self._parts.glob("*")))
        return sorted(Span(int(match[1]), int(match[2])) for match in matches)

    def _part(self, name: str, span: Span) -> Path:
        return self._parts / f"{name}-{span.first}-{span.end}.parquet"

    def add(self, span: Span, part: Part) -> None:
        # The results go last, because they mark the span as done.
        for name, table in (("months", part.months), ("results", part.results)):
            if table is not None:
                with atomic_write(self._part(name, span)) as draft:
                    table.write_parquet(draft, compression="lz4")

    def finish(self) -> None:
        if not self.finished:
            for period in (*self._periods, None):
                self._write(self.table(period), self._slices(period))
        shutil.rmtree(self._parts, ignore_errors=True)

    def write_csv(self) -> None:
        for period in (None, *self._periods):
            table, path = self.table(period), self.table(period).with_suffix(".csv")
            frame = pl.read_parquet(table, glob=False)
            write_csv(frame, path)
            if len(frame) >= _SPREADSHEET_ROWS:
                warn(f"{path} has {len(frame):,} rows, more than a spreadsheet opens.")

    def _slices(self, period: str | None) -> Iterator[pl.DataFrame]:
        """A finished table, in slices that are small enough for memory."""
        files = [self._part("months" if period else "results", span) for span in self._saved()]
        parts = join_parts([_scan(file) for file in files if file.exists()])
        with decoding(self._parts, "part of a sweep", _ANEW):
            length = max(1, parts.select(pl.len()).collect().item())
            step = max(1, _ROWS_AT_ONCE * self._grid.count // length)
            for first in range(0, self._grid.count, step):
                rows = parts.filter(pl.col(ROW).is_between(first, first + step, "left")).collect()
                yield self._grid.labelled(by_period(rows, period) if period else result_rows(rows))

    @staticmethod
    def _write(path: Path, slices: Iterator[pl.DataFrame]) -> None:
        import pyarrow.parquet as pq

        tables = (frame.to_arrow() for frame in slices)
        first = next(tables)
        with (
            atomic_write(path) as draft,
            pq.ParquetWriter(draft, first.schema, compression="zstd") as writer,
        ):
            writer.write_table(first)
            for table in tables:
                writer.write_table(table)


def _scan(path: Path) -> pl.LazyFrame:
    with decoding(path, "part of a sweep", _DELETE):
        part = pl.scan_parquet(path, glob=False)
        part.collect_schema()
    return part
