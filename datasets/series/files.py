"""Many files, or a table in memory, to one series and a report for each."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

from hertzbank.datasets.errors import InputError, Progress, warn
from hertzbank.datasets.options import Kind, ReadOptions
from hertzbank.datasets.rows.layout import matching
from hertzbank.datasets.rows.understanding import Understanding
from hertzbank.datasets.series.conversion import Conversion, new_report
from hertzbank.datasets.series.file_report import FileReport
from hertzbank.datasets.series.merging import MergedSeries
from hertzbank.datasets.series.recognition import ColumnMap, find_layout, recognise
from hertzbank.datasets.series.regular import read_regular
from hertzbank.datasets.series.series import Series, check_span, require_same_content
from hertzbank.datasets.series.units import is_power
from hertzbank.datasets.series.value_columns import PLAIN
from hertzbank.datasets.tables.archives import Unpacker
from hertzbank.datasets.tables.cells import listed
from hertzbank.datasets.tables.formats import open_sheets
from hertzbank.datasets.tables.frames import open_frame
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.text import reading


class SeriesReader:
    """Add files and then `finish`, or read a table."""

    def __init__(self, name: str, kind: Kind | None, options: ReadOptions) -> None:
        self._name, self._kind, self._options = name, kind, options
        self._series: MergedSeries | None = None
        self.reports: list[FileReport] = []
        self.understood: list[Understanding] = []
        self.empty_files: list[str] = []
        self._columns_found: set[str] = set()

    def read_table(self, table: Any) -> Series:
        frame = open_frame(self._name, table)
        if recognised := self._recognise(frame.sheet):
            report = new_report(recognised[0])
            if series := read_regular(frame, recognised[0], report):
                series.nominal_hz = self._options.nominal_hz
                self.reports.append(report)
                self._check(series)
                return series
            self._convert(*recognised, lambda: None)
        return self.finish()

    def add_files(self, paths: Sequence[Path], progress: Progress | None = None) -> None:
        with reading(self._name):
            sizes = [path.stat().st_size for path in paths]
        done, total = 0, sum(sizes)

        def tick() -> None:
            if progress:
                progress(done + min(file.tell(), size), total)

        def visit(name: str, content: IO[bytes]) -> None:
            for sheet in open_sheets(name, content):
                if recognised := self._recognise(sheet):
                    self._convert(*recognised, tick)

        for path, size in zip(paths, sizes, strict=True):
            if not path.is_file():
                raise InputError(path, "it is a pipe or a device", "Save it as a file first.")
            with reading(path), path.open("rb") as file:
                Unpacker(visit, size).walk(str(path), file)
            done += size

    def finish(self) -> MergedSeries:
        series = self._series
        if series is None or not series.months:
            source = self.empty_files[0] if len(self.empty_files) == 1 else self._name
            raise InputError(source, "it is empty: it holds no rows of data", "Fetch it again.")
        series.finish()
        self._check(series)
        return series

    def _check(self, series: Series) -> None:
        series.columns_found = frozenset(self._columns_found)
        if series.gaps(series.start_s, series.end_s).tolist() == [[series.start_s, series.end_s]]:
            cause = "no row has a valid reading: all are empty, flagged or dropouts"
            raise InputError(
                self._name, cause, f"Check the file and {self._options.name('value_column')}."
            )
        for report in self.reports:
            _judge(report, self._options)
        if self.empty_files:
            more = f" and {len(self.empty_files) - 3} more" if len(self.empty_files) > 3 else ""
            warn(f"Skipped as empty: {', '.join(self.empty_files[:3])}{more}.")

    def _recognise(self, sheet: Sheet) -> tuple[ColumnMap, Understanding] | None:
        if not sheet.sample:
            self.empty_files.append(sheet.name)
            return None
        understood = Understanding(sheet.name)
        return recognise(sheet, self._kind, self._fitted(sheet), understood), understood

    def _convert(
        self, mapping: ColumnMap, understood: Understanding, tick: Callable[[], None]
    ) -> None:
        sheet, conversion = mapping.sheet, Conversion(mapping, understood)
        content = (conversion.quantity, self._options.nominal_hz, sheet.synthetic)
        series = self._series = self._series or MergedSeries(self._name, *content)
        if self.reports:
            require_same_content(sheet.name, content, self.reports[0].file, series.content)
        for piece in conversion.pieces():
            series.add(piece, conversion.report)
            check_span(sheet.name, series.start_s, series.end_s, "Check the stamps of each file.")
            tick()
        if not conversion.report.rows:
            remedy = f"Check the file and {self._options.name('time_columns')}."
            raise InputError(sheet.name, "no row has a date and time", remedy)
        self.reports.append(conversion.report)
        self.understood.append(understood)

    def _fitted(self, sheet: Sheet) -> ReadOptions:
        """Options that serve several files, without the columns that are not meant for this one."""
        options = self._options
        if options.insist or not options.columns:
            return options
        absent = {name for name in options.columns if sheet.find(name) is None}
        self._columns_found |= options.columns - absent
        needed = absent - options.spare
        needs_none = find_layout(sheet) or (self._kind and matching(sheet, PLAIN[self._kind]))
        if needed & {*dict(options.where), options.minus_column} or (needed and not needs_none):
            return options  # The error follows.
        if needed:
            warn(f"{sheet.name}: it has no column {listed(sorted(needed))}, and is read without.")
        return options.without(absent)


def _judge(report: FileReport, options: ReadOptions) -> None:
    """Speak up where the rules changed or dropped values, also in a run that prints no report."""
    conflicts, clipped = report.counts["conflicting_duplicates"], report.counts["clipped"]
    if conflicts > max(10, report.rows / 5):
        cause = (
            f"{conflicts:,} of {report.rows:,} rows repeat a stamp with another value: it holds "
            "several series, or a spreadsheet has dropped part of the stamps"
        )
        remedy = f"Choose one series with {options.name('where')}, or use the original file."
        raise InputError(report.file, cause, remedy)
    if conflicts:
        warn(f"{report.file}: {conflicts:,} repeated stamps have another value; the first counts.")
    if clipped:
        hint = (
            f" Check {options.name('full_mw')}."
            if is_power(report.unit) and options.full_mw
            else ""
        )
        warn(f"{report.file}: {clipped:,} readings lie beyond the range, and are clipped.{hint}")
