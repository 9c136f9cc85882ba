"""Checks on the order of a series' rows, which show a wrong zone or a damaged stamp."""

import numpy as np

from hertzbank.datasets.errors import warn
from hertzbank.datasets.rows.reader import Rows
from hertzbank.datasets.series.file_report import FileReport
from hertzbank.datasets.series.recognition import ColumnMap
from hertzbank.datasets.series.series import check_span
from hertzbank.datasets.time import zones
from hertzbank.datasets.time.stamps import DAY_US, US, UTC
from hertzbank.datasets.time.utc import iso

MAX_JUMP_DAYS = 366

_HEAD_ROWS = 20_000


class OrderCheck:
    """Counts backward steps; refuses stray stamps, and clock changes that the zone lacks."""

    def __init__(self, mapping: ColumnMap, report: FileReport) -> None:
        self._sheet, self._clock, self._report = mapping.sheet, mapping.clock, report
        self._previous: Rows | None = None

    def see(self, rows: Rows) -> None:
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
        self._report.add("backward_steps", np.count_nonzero(steps_us < 0))
        refuse = self._sheet.refuser(rows.lines)
        if np.abs(steps_us).max() > MAX_JUMP_DAYS * DAY_US:
            self._refuse_stray(rows, batch)
        head_us = batch.clock_us[:_HEAD_ROWS]
        usual_us = int(np.median(np.diff(head_us))) if len(batch.lines) > 2 else US
        if abs(usual_us) >= 3000 * US:
            return
        remedy = zones.other_zone(self._clock.options)
        for row, forward in zones.foreign_changes(rows.clock_us, usual_us):
            if rows.basis[row] == UTC:
                continue
            cause = (
                f"the stamps {'skip' if forward else 'repeat'} an hour here, as at a clock change, "
                f"which contradicts the zone {self._clock.zone}"
            )
            if not forward:
                raise refuse(row, cause, remedy)
            warn(str(refuse(row, cause, f"It is read as a gap. If it is none: {remedy}")))

    def _refuse_stray(self, rows: Rows, batch: Rows) -> None:
        ordered_us = np.sort(rows.clock_us)
        if np.diff(ordered_us).max() <= MAX_JUMP_DAYS * DAY_US:
            return  # Only out of order.
        row = int(np.abs(rows.clock_us - np.median(batch.clock_us)).argmax())
        cause = (
            f"the stamp {iso(rows.clock_us[row] // US)} lies far from the others; "
            f"the limit for a gap within a file is {MAX_JUMP_DAYS} days"
        )
        remedy = "Correct or remove the row, or split the file."
        raise self._sheet.error(rows.lines[row], cause, remedy)
