"""One sheet to pieces of a series: its rows placed in UTC, checked, and put on the second."""

from collections.abc import Iterator

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.rows.placing import placed
from hertzbank.datasets.rows.reader import RowReader, Rows
from hertzbank.datasets.rows.understanding import FIRST_ROWS, Understanding
from hertzbank.datasets.series.file_report import FileReport
from hertzbank.datasets.series.order import OrderCheck
from hertzbank.datasets.series.quantities import FREQUENCY
from hertzbank.datasets.series.recognition import ColumnMap
from hertzbank.datasets.series.seconds import Grid, Piece, find_grid, to_pieces
from hertzbank.datasets.series.values import Meter
from hertzbank.datasets.time import steps
from hertzbank.datasets.time.stamps import LOCAL, US, UTC
from hertzbank.datasets.time.utc import duration, iso

MAX_STEP_S = 3_600
STEP_ROWS = 20_000
"""The first rows, which tell the step."""

_NEIGHBOURS = 32
_NO_TIMES = np.empty(0, np.int64)


def _leading_run(seconds: np.ndarray) -> int:
    return int((seconds != seconds[0]).argmax()) or len(seconds)


def new_report(mapping: ColumnMap) -> FileReport:
    layout = mapping.layout.name if mapping.layout else "plain table"
    date_order = mapping.clock.date_order
    return FileReport(mapping.sheet.name, layout, "in the stamps", mapping.unit, date_order)


class Conversion:
    def __init__(self, mapping: ColumnMap, understood: Understanding) -> None:
        self._mapping, self._sheet, self._clock = mapping, mapping.sheet, mapping.clock
        self.report, self._understood = new_report(mapping), understood
        self._meter = Meter(mapping, self.report)
        self.quantity = self._meter.quantity
        self._grid = Grid(US, 0)
        self._hour_ahead = self._step_changed = False
        self._has_lengths = self._clock.states_lengths

    def pieces(self) -> Iterator[Piece]:
        waiting = None
        for rows in self._lasting(self._placed()):
            rows, grid = rows.after(waiting), self._grid
            if waiting is None and grid.step_us < US:
                first_rows = _leading_run(grid.second(rows.clock_us[:STEP_ROWS]))
                if first_rows < len(rows.lines):
                    yield from self._edge(rows.take(slice(first_rows)))
                    rows = rows.take(slice(first_rows, None))
            # The last second may go on in the next batch.
            tail_s = grid.second(rows.clock_us[-STEP_ROWS:])
            is_closed = grid.step_us == US and not rows.clock_us[-1] % US
            done = len(rows.lines) - (0 if is_closed else _leading_run(tail_s[::-1]))
            waiting = rows.take(slice(done, None))
            yield from self._pieces(rows.take(slice(done)))
        if waiting:
            yield from self._edge(waiting)
        self._meter.check()

    def _edge(self, rows: Rows) -> Iterator[Piece]:
        """The file's first or last second."""
        is_partial = len(rows.lines) < US // self._grid.step_us and (rows.length_us <= US).all()
        for piece in self._pieces(rows):
            yield piece._replace(partial_rows=len(rows.lines) * bool(is_partial))

    def _pieces(self, rows: Rows) -> Iterator[Piece]:
        if len(rows.lines):
            counts = self._meter.counts(rows)
            self._show_first(rows, counts)
            yield from to_pieces(
                rows.clock_us, counts, rows.length_us, self._grid, self.quantity, self.report
            )

    def _show_first(self, rows: Rows, counts: np.ndarray) -> None:
        count = FIRST_ROWS - len(self._understood.first_rows)
        values = self.quantity.in_units(np.rint(counts[:count]), self._clock.options.nominal_hz)
        for row, value in enumerate(values):
            self._understood.add_row(
                rows.lines[row], rows.clock_us[row], rows.length_us[row] / US, value
            )

    def _placed(self) -> Iterator[Rows]:
        """Rows in UTC, each with one value."""
        reader = RowReader(self._sheet, self._clock, self._meter.wanted)
        order = OrderCheck(self._mapping, self.report)
        for index, rows in enumerate(placed(reader, STEP_ROWS, self._check_seconds_kept)):
            if self._clock.zone and ((rows.basis != UTC).any() or self._clock.count is not None):
                self.report.timezone = self._clock.zone
            rows = rows._replace(clock_us=self._undo_hour_ahead(rows.clock_us, rows.basis))
            rows = self._meter.combine(rows)
            order.see(rows)
            if not index:
                self._grid = self._find_grid(rows)
            yield rows
        self.report.rows = reader.rows
        self.report.add("skipped_rows", reader.skipped_rows)

    def _lasting(self, batches: Iterator[Rows]) -> Iterator[Rows]:
        """Rows that start at their time and have a length, which their neighbours may tell."""
        before_us, rows = _NO_TIMES, next(batches, None)
        while rows is not None:
            following = next(batches, None)
            after_us = following.clock_us[:_NEIGHBOURS] if following else _NO_TIMES
            lengths_us = self._lengths_us(rows, before_us, after_us)
            starts_us = rows.clock_us - lengths_us if self._clock.at_end else rows.clock_us
            yield rows._replace(clock_us=starts_us, length_us=lengths_us)
            before_us, rows = rows.clock_us[-_NEIGHBOURS:], following

    def _lengths_us(self, rows: Rows, before_us: np.ndarray, after_us: np.ndarray) -> np.ndarray:
        grid, count = self._grid, len(rows.lines)
        usual_us = np.broadcast_to(np.int64(grid.step_us), count)
        has_lengths = self._has_lengths and rows.length_us.any()
        first_us = (before_us if len(before_us) else rows.clock_us)[0]
        last_us = (after_us if len(after_us) else rows.clock_us)[-1]
        steps_around = len(before_us) + count + len(after_us) - 1
        if not has_lengths and last_us - first_us == steps_around * grid.step_us:
            return usual_us
        times_s = grid.second(np.concatenate([before_us, rows.clock_us, after_us]))
        way, usual_s = -1 if self._clock.at_end else 1, max(grid.step_us // US, 1)
        is_whole = not (len(before_us) or len(after_us))
        found_s = steps.lengths_s(way * times_s, usual_s, is_whole)[len(before_us) :][:count]
        found_s = np.where(found_s > MAX_STEP_S, usual_s, found_s)
        lengths_us = np.where(found_s > 1, found_s * US, min(grid.step_us, US))
        if has_lengths:
            return np.where(rows.length_us > 0, rows.length_us, lengths_us)
        self._tell_of_longer_step(rows, found_s, usual_s)
        if self._meter.is_energy and (found_s != usual_s).any():
            cause = "the rows hold energies, but their distance changes here and none has an end"
            remedy = "Each is spread over the step of those around it. A column named end is surer."
            self._sheet.warn(rows.lines[(found_s != usual_s).argmax()], cause, remedy)
        return lengths_us

    def _tell_of_longer_step(self, rows: Rows, found_s: np.ndarray, usual_s: int) -> None:
        if self._step_changed or not (is_longer := found_s > usual_s).any():
            return
        self._step_changed, row = True, int(is_longer.argmax())
        other = f"{duration(int(found_s[row]))} from {iso(rows.clock_us[row] // US)}"
        self._understood.choose(
            "step", f"mostly {self.report.step_s:g} s, but {other}", "it repeats"
        )
        if self.quantity is FREQUENCY:
            cause = f"the step changes: it is mostly {self.report.step_s:g} s, but {other}"
            self._sheet.warn(rows.lines[row], cause, "Each reading holds for its own.")

    def _undo_hour_ahead(self, utc_us: np.ndarray, basis: np.ndarray) -> np.ndarray:
        layout = self._mapping.layout
        if not (layout and layout.hour_ahead) or self._clock.options.timezone:
            return utc_us
        start_us, end_us = np.array(layout.hour_ahead, "datetime64[us]").astype(np.int64)
        ahead = (utc_us >= start_us) & (utc_us < end_us) & (basis == LOCAL)
        if ahead.any():
            self.report.timezone = "UTC+1"
            self._understood.choose("zone", "UTC+1", "the publisher's at that time")
            if not self._hour_ahead:
                warn(
                    f"{self._sheet.name}: {layout.name}'s stamps from {layout.hour_ahead[0]} until "
                    f"{layout.hour_ahead[1]} are reported to be UTC+1, and are read so. "
                    f"To overrule that, give {self._clock.options.name('timezone')}."
                )
            self._hour_ahead = True
        return utc_us - ahead * 3600 * US

    def _check_seconds_kept(self, rows: Rows) -> None:
        head_us = rows.clock_us[:STEP_ROWS]
        most = 2 if self._mapping.direction is None else 4
        if not (head_us % (60 * US)).any() and len(head_us) > most * len(np.unique(head_us)):
            cause = (
                "the stamps have no seconds, so rows repeat the same minute; "
                "a spreadsheet drops the seconds when it saves a CSV file"
            )
            remedy = "Use the original file, or format the column as yyyy-mm-dd hh:mm:ss first."
            where = self._clock.options.name("where")
            remedy += f" If a column tells the rows apart, name it with {where}."
            raise self._sheet.error(rows.lines[0], cause, remedy)

    def _find_grid(self, rows: Rows) -> Grid:
        grid, why = find_grid(rows.clock_us[:STEP_ROWS]), "the usual distance between stamps"
        stated_us = rows.length_us[:STEP_ROWS]
        is_alone = rows.clock_us.min() == rows.clock_us.max()
        if (stated_us >= US).all() and (is_alone or np.median(stated_us) < grid.step_us):
            grid, why = Grid(int(round(np.median(stated_us), -6)), 0), "the rows' own length"
        elif is_alone and (self._meter.is_energy or self._clock.at_end):
            cause = "nothing tells how long its one row lasts"
            raise InputError(self._sheet.name, cause, "Give a start and an end in two columns.")
        elif not is_alone and np.median(stated_us) > 4 * grid.step_us:
            self._has_lengths = False
            warn(f"{self._sheet.name}: its rows' ends lie past the next rows, and are not used.")
        self.report.step_s, every = grid.step_us / US, duration(grid.step_us // US)
        self._understood.choose("step", f"{self.report.step_s:g} s", why)
        if self.report.step_s > MAX_STEP_S:
            cause = f"it has a reading every {every}, and the limit is {duration(MAX_STEP_S)}"
            remedy = f"Use finer data, or check {self._clock.options.name('time_columns')}."
            raise InputError(self._sheet.name, cause, remedy)
        if self.report.step_s > 60 and self.quantity is FREQUENCY:
            warn(f"{self._sheet.name}: a reading every {every} hides most of what FCR responds to.")
        return grid
