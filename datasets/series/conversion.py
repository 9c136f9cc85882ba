"""One sheet to pieces of a series: its rows placed in UTC, checked, and put on the second."""

from collections.abc import Iterator

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import ReadOptions, kind_of, option
from hertzbank.datasets.series.file_report import FileReport
from hertzbank.datasets.series.quantities import FREQUENCY, OF_KIND, POWER
from hertzbank.datasets.series.recognition import ColumnMap
from hertzbank.datasets.series.rows import RowReader, Rows, find_date_order, refuser
from hertzbank.datasets.series.seconds import Grid, Piece, find_grid, to_pieces
from hertzbank.datasets.series.series import check_span
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.time import zones
from hertzbank.datasets.time.stamps import LOCAL, US, UTC
from hertzbank.datasets.time.utc import duration, iso

DROPOUT_HZ = 5.0
MAX_STEP_S = 3_600
MAX_JUMP_DAYS = 366

_STEP_ROWS = 20_000
_DOUBT_ROWS = 60
_MAX_WAITING_ROWS = 2_000_000
_COUNTS_PER_UNIT = {"hz": 1e4, "deviation_hz": 1e4, "deviation_mhz": 10.0}


def _leading_run(seconds: np.ndarray) -> int:
    return int((seconds != seconds[0]).argmax()) or len(seconds)


class Conversion:
    def __init__(self, sheet: Sheet, mapping: ColumnMap, options: ReadOptions) -> None:
        self._sheet, self._mapping, self._options = sheet, mapping, options
        in_mw = mapping.unit == "mw" and not options.full_mw
        self.quantity = POWER if in_mw else OF_KIND[kind_of(mapping.unit)]
        layout = mapping.layout.name if mapping.layout else "plain table"
        self.report = FileReport(sheet.name, layout, "in the stamps", mapping.unit)
        self._grid: Grid | None = None
        self._previous: Rows | None = None
        self._zeros = 0
        self._hour_ahead = False
        self._lowest_mhz, self._highest_mhz = np.inf, -np.inf

    def pieces(self) -> Iterator[Piece]:
        waiting = None
        for rows in self._placed():
            rows = rows.after(waiting)
            grid = self._grid = self._grid or self._find_grid(rows)
            if waiting is None and grid.step_us < US:
                first_rows = _leading_run(grid.second(rows.clock_us[:_STEP_ROWS]))
                if first_rows < len(rows.lines):
                    yield from self._edge(rows.take(slice(first_rows)), grid)
                    rows = rows.take(slice(first_rows, None))
            # The last second may go on in the next batch, and ends the holding of the one before.
            tail_s = grid.second(rows.clock_us[-_STEP_ROWS:])
            is_closed = grid.step_us == US and not rows.clock_us[-1] % US
            done = len(rows.lines) - (0 if is_closed else _leading_run(tail_s[::-1]))
            waiting = rows.take(slice(done, None))
            yield from self._pieces(rows.take(slice(done)), grid, int(tail_s[-1]))
        if waiting and self._grid:
            yield from self._edge(waiting, self._grid)
        self._check_values()

    def _edge(self, rows: Rows, grid: Grid) -> Iterator[Piece]:
        """The file's first or last second."""
        is_partial = len(rows.lines) < US // grid.step_us
        for piece in self._pieces(rows, grid, None):
            yield piece._replace(partial_rows=len(rows.lines) * is_partial)

    def _pieces(self, rows: Rows, grid: Grid, until_s: int | None) -> Iterator[Piece]:
        if len(rows.lines):
            counts = self._counts(rows)
            yield from to_pieces(rows.clock_us, counts, grid, until_s, self.quantity, self.report)

    def _placed(self) -> Iterator[Rows]:
        """Rows in UTC. Those in a repeated hour wait until the hour has passed."""
        order = self._options.date_order or find_date_order(self._sheet, self._mapping)
        self.report.date_order, waiting = order, None
        for rows in RowReader(self._sheet, self._mapping, order or "dmy", self.report):
            rows = rows.after(waiting)
            done = zones.settled_rows(rows.stamps, self._mapping.zone)
            if len(rows.lines) > _MAX_WAITING_ROWS:
                done = len(rows.lines)
            elif self._grid is None and done < _STEP_ROWS:
                done = 0
            waiting = rows.take(slice(done, None))
            if done:
                yield self._place(rows.take(slice(done)))
        if waiting and len(waiting.lines):
            yield self._place(waiting)

    def _place(self, rows: Rows) -> Rows:
        zone, refuse = self._mapping.zone, refuser(self._sheet, rows.lines)
        if self._previous is None:
            self._check_seconds_kept(rows)
        if zone and (rows.basis != UTC).any():
            self.report.timezone = zone
        advice = f"If the zone is wrong: {zones.OTHER_ZONE}"
        utc_us = zones.to_utc(rows.stamps, zone, refuse, advice)
        rows = rows._replace(clock_us=self._undo_hour_ahead(utc_us, rows.basis))
        self._check_order(rows)
        return rows

    def _undo_hour_ahead(self, utc_us: np.ndarray, basis: np.ndarray) -> np.ndarray:
        layout = self._mapping.layout
        if not (layout and layout.hour_ahead) or self._options.timezone:
            return utc_us
        start_us, end_us = np.array(layout.hour_ahead, "datetime64[us]").astype(np.int64)
        ahead = (utc_us >= start_us) & (utc_us < end_us) & (basis == LOCAL)
        if ahead.any():
            self.report.timezone = "UTC+1"
            if not self._hour_ahead:
                warn(
                    f"{self._sheet.name}: {layout.name}'s stamps from {layout.hour_ahead[0]} until "
                    f"{layout.hour_ahead[1]} are reported to be UTC+1, and are read so. "
                    f"To overrule that, give {option('timezone')}."
                )
            self._hour_ahead = True
        return utc_us - ahead * 3600 * US

    def _check_seconds_kept(self, rows: Rows) -> None:
        head_us = rows.clock_us[:_STEP_ROWS]
        if not (head_us % (60 * US)).any() and len(head_us) > 2 * len(np.unique(head_us)):
            cause = (
                "the stamps have no seconds, so rows repeat the same minute; "
                "a spreadsheet drops the seconds when it saves a CSV file"
            )
            remedy = "Use the original file, or format the column as yyyy-mm-dd hh:mm:ss first."
            raise self._sheet.error(rows.lines[0], cause, remedy)

    def _check_order(self, rows: Rows) -> None:
        """Count backward steps; refuse stray stamps, and clock changes that the zone lacks."""
        previous, self._previous = self._previous, rows.take(slice(-1, None))
        if previous is not None:
            self._check_steps(rows.take(slice(1)).after(previous), rows)
        self._check_steps(rows, rows)
        start_s, end_s = int(rows.clock_us.min()) // US, int(rows.clock_us.max()) // US
        check_span(self._sheet.name, start_s, end_s, "Check the stamps.")

    def _check_steps(self, rows: Rows, batch: Rows) -> None:
        steps_us = np.diff(rows.clock_us)
        if not len(steps_us) or 0 <= steps_us.min() <= steps_us.max() < 3000 * US:
            return
        self.report.add("backward_steps", np.count_nonzero(steps_us < 0))
        refuse = refuser(self._sheet, rows.lines)
        if np.abs(steps_us).max() > MAX_JUMP_DAYS * 86_400 * US:
            self._refuse_stray(rows, batch)
        head_us = batch.clock_us[:_STEP_ROWS]
        usual_us = int(np.median(np.diff(head_us))) if len(batch.lines) > 2 else US
        if abs(usual_us) >= 3000 * US:
            return
        for row, forward in zones.foreign_changes(rows.clock_us, usual_us):
            if rows.basis[row] == UTC:
                continue
            cause = (
                f"the stamps {'skip' if forward else 'repeat'} an hour here, as at a clock change, "
                f"which contradicts the zone {self._mapping.zone}"
            )
            if not forward:
                raise refuse(row, cause, zones.OTHER_ZONE)
            warn(str(refuse(row, cause, f"It is read as a gap. If it is none: {zones.OTHER_ZONE}")))

    def _refuse_stray(self, rows: Rows, batch: Rows) -> None:
        ordered_us = np.sort(rows.clock_us)
        if np.diff(ordered_us).max() <= MAX_JUMP_DAYS * 86_400 * US:
            return  # Only out of order.
        row = int(np.abs(rows.clock_us - np.median(batch.clock_us)).argmax())
        cause = (
            f"the stamp {iso(rows.clock_us[row] // US)} lies far from the others; "
            f"the limit for a gap within a file is {MAX_JUMP_DAYS} days"
        )
        remedy = "Correct or remove the row, or split the file."
        raise self._sheet.error(rows.lines[row], cause, remedy)

    def _find_grid(self, rows: Rows) -> Grid:
        grid = find_grid(rows.clock_us[:_STEP_ROWS])
        self.report.step_s, every = grid.step_us / US, duration(grid.step_us // US)
        if self.report.step_s > MAX_STEP_S:
            cause = f"it has a reading every {every}, and the limit is {duration(MAX_STEP_S)}"
            remedy = f"Use finer data, or check {option('time_columns')}."
            raise InputError(self._sheet.name, cause, remedy)
        if self.report.step_s > 60 and self.quantity is FREQUENCY:
            warn(f"{self._sheet.name}: a reading every {every} hides most of what FCR responds to.")
        return grid

    def _counts(self, rows: Rows) -> np.ndarray:
        unit, limit = self._mapping.unit, self.quantity.limit
        if unit == "deviation_mhz":
            self._lowest_mhz = np.fmin.reduce(rows.values, initial=self._lowest_mhz)
            self._highest_mhz = np.fmax.reduce(rows.values, initial=self._highest_mhz)
        with np.errstate(over="ignore"):
            if self.quantity is FREQUENCY:
                counts = rows.values * _COUNTS_PER_UNIT[unit]
                counts -= self._options.nominal_hz * 1e4 * (unit == "hz")
            else:
                full = self._options.full_mw if unit == "mw" else None
                counts = rows.values * (self.quantity.per_unit / (full or 1))
        if -limit <= counts.min() and counts.max() <= limit:  # False with a NaN.
            return counts
        if self.quantity is FREQUENCY:
            dropouts = np.abs(counts) > DROPOUT_HZ * FREQUENCY.per_unit
            self._zeros += int(np.count_nonzero(dropouts & (rows.values == 0)))
        else:
            dropouts = np.isinf(counts)
        self.report.add("dropouts", np.count_nonzero(dropouts))
        counts[dropouts] = np.nan
        if unit == "share" and (beyond := np.abs(counts) > 1.001 * limit).any():
            cause = f"an activation of {rows.values[beyond][0]:g} is no share from −1 to 1"
            remedy = f"If it is MW, give {option('full_mw')}: the MW of full activation."
            raise self._sheet.error(rows.lines[beyond][0], cause, remedy)
        self.report.add("clipped", np.count_nonzero(np.abs(counts) > limit + 0.5))
        return counts.clip(-limit, limit)

    def _check_values(self) -> None:
        counts, low, high = self.report.counts, self._lowest_mhz, self._highest_mhz
        for unit, middle in (("hz", self._options.nominal_hz), ("deviation_hz", 0)):
            if middle - 1 < low < high < middle + 1 and self.report.rows >= _DOUBT_ROWS:
                warn(
                    f"{self._sheet.name}: it is read as a deviation in mHz, but all its values lie "
                    f"from {low:g} to {high:g}. If they are Hz, give {option('unit')} as {unit}."
                )
        readings = self.report.rows - counts["empty_values"] - counts["flagged"] - self._zeros
        if counts["dropouts"] - self._zeros > readings / 2 and self.quantity is FREQUENCY:
            examples = ", ".join(self._sheet.cells(self._mapping.value)[:3])[:60]
            cause = (
                f"read as {self._mapping.unit}, most values ({examples!r}) are not within "
                f"{DROPOUT_HZ:g} Hz of {self._options.nominal_hz:g} Hz"
            )
            remedy = (
                f"Give {option('unit')} as hz, deviation_hz or deviation_mhz, or check "
                "--value-column and --nominal-hz."
            )
            raise InputError(self._sheet.name, cause, remedy)
