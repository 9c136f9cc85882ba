"""A sweep that saves as it goes: its parts, which become its tables once all are there."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from hertzbank.analyses.sweep.batches import Part
from hertzbank.analyses.sweep.grid import ROW, Grid, Span
from hertzbank.analyses.sweep.tables import PERIODS, by_period, join_parts, result_rows
from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.output import atomic_write, write_csv
from hertzbank.datasets.tables.text import decoding
from hertzbank.results.files import Saved, write_slices
from hertzbank.results.folder import replacing
from hertzbank.results.provenance import TRADER
from hertzbank.results.sweep import (
    DESCRIPTION,
    PARTS,
    TABLE_NAMES,
    SweepResult,
    clear_parts,
    provenance_in,
)
from hertzbank.scenario.scenario import Scenario, files_of, implied_settings

_PART = re.compile(r"results-(\d+)-(\d+)\.parquet")
_ROWS_AT_ONCE = 500_000
_SPREADSHEET_ROWS = 2**20
_ANEW = "Choose another folder, or start again in this one with --overwrite (overwrite=True)."
_DELETE = "Delete the files in sweep.parts with those numbers, and run the sweep again."
_DIFFERENCES = {
    "version": "by another version of hertzbank",
    "varied": "with other varied keys",
    "grid_fingerprint": "with other values",
    "settings": "with other settings",
    "data_fingerprint": "on other data",
    "files_fingerprint": "with another schedule or other prices",
}


class SweepFolder:
    """The folder of a sweep that is under way, with a saved part for each finished span."""

    def __init__(self, path: Path, grid: Grid, periods: list[str]) -> None:
        self.path = path
        self._grid = grid
        self._periods = periods
        self._parts = path / PARTS

    def table(self, period: str | None = None) -> Path:
        return self.path / f"{TABLE_NAMES[period]}.parquet"

    def begin(self, description: dict[str, Any], scenario: Scenario, overwrite: bool) -> None:
        """Go on with the sweep that is in the folder, or start anew. The caller holds its lock."""
        goes_on = not overwrite and SweepResult._is_in(self.path)
        if goes_on:
            saved = Saved(self.path, set()).json(DESCRIPTION)
            self._require_same(saved, description, scenario)
            if saved.get("revision") != description["revision"] and not self.finished:
                warn(f"{self.path}: an earlier release saved its rows, so they are run again.")
                goes_on = False
                description = {**description, "by": self._periods}
        if not goes_on:
            clear_parts(self.path)
        with replacing(self.path, SweepResult, files_of(scenario), adding=goes_on) as draft:
            draft.scenario(scenario, provenance_in(description))
            if not goes_on:
                draft.json(DESCRIPTION, description)

    def _require_same(
        self, saved: dict[str, Any], description: dict[str, Any], scenario: Scenario
    ) -> None:
        """Refuse to go on with a saved sweep that differs from this one, and say in what."""
        with decoding(self.path / DESCRIPTION, "description of a sweep", _ANEW):
            theirs = dict(saved.get("settings", {}))
            ours = description["settings"]
            self._periods = [period for period in PERIODS if period in saved.get("by", ())]
        if TRADER in {**saved.get("fingerprints", {}), **description["fingerprints"]}:
            cause = "it holds a sweep, and a trader is not saved, so it may not be the same one"
            raise InputError(self.path, cause, _ANEW)
        # A key that did not exist when the sweep began had the value that it has when left out.
        implied = implied_settings(scenario)
        theirs = {key: implied[key] for key in implied.keys() & ours.keys()} | theirs
        saved = {**saved, "settings": theirs}
        for field, difference in _DIFFERENCES.items():
            if saved.get(field) != description[field]:
                if field == "settings":
                    keys = [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]
                    difference += f" ({', '.join(keys)})"
                raise InputError(self.path, f"it holds a sweep that was run {difference}", _ANEW)
        if lacking := set(description["by"]) - set(self._periods):
            cause = f"it holds a sweep that was run without results by {min(lacking)}"
            raise InputError(self.path, cause, _ANEW)

    @property
    def by_month(self) -> bool:
        return bool(self._periods)

    @property
    def finished(self) -> bool:
        return all(self.table(period).exists() for period in (None, *self._periods))

    def missing(self) -> list[Span]:
        """The spans that are still to be run."""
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

    def finish(self, csv: bool) -> None:
        """Join the parts into the sweep's tables, and remove them."""
        if not self.finished:
            with replacing(self.path, SweepResult, adding=True) as draft:
                for period in (None, *self._periods):
                    write_slices(draft.stage / self.table(period).name, self._slices(period))
        clear_parts(self.path)
        if csv:
            with replacing(self.path, SweepResult, adding=True) as draft:
                for table in map(self.table, (None, *self._periods)):
                    frame = pl.read_parquet(table, glob=False)
                    write_csv(frame, draft.stage / f"{table.stem}.csv")
                    if len(frame) >= _SPREADSHEET_ROWS:
                        rows = f"{len(frame):,} rows, more than a spreadsheet opens"
                        warn(f"{table.with_suffix('.csv')} has {rows}.")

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


def _scan(path: Path) -> pl.LazyFrame:
    with decoding(path, "part of a sweep", _DELETE):
        part = pl.scan_parquet(path, glob=False)
        part.collect_schema()
    return part
