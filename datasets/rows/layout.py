"""How a publisher's files are known, and what they leave unsaid."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from hertzbank.datasets.errors import warn
from hertzbank.datasets.tables import headers
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.time.stamps import US, parse_stamps


@dataclass(frozen=True)
class Layout:
    """Columns are patterns for a header's `key`, such as `frequency_hz` for `FREQUENCY_[HZ]`.

    With no header they are positions from 0, and -1 is the last.
    """

    name: str
    time: tuple[str | int, ...] = ()
    """If empty, the times are found as in any table."""
    value: str | int | None = None
    unit: str = "hz"
    """Unless the file states one."""
    zone: str | None = None
    """For stamps with no offset. None means that the user must say."""
    date_order: str | None = None
    """Of dates written in full, such as 01/02/2025. A spreadsheet's 1/2/2025 may be either."""
    row: str | None = None
    """A pattern for the first row, its cells joined by `|`, where the header does not tell."""
    also: tuple[str, ...] = ()
    """Further columns that the file must have."""
    mark: str | None = None
    """A pattern that a header or a title must hold, in lower case."""
    step_s: float | None = None
    """The step that the file must have."""
    is_common: bool = False
    """Anybody's file may have this shape, so what is assumed of it gets a warning."""
    header: tuple[str, ...] = ()
    """For a file that has none."""
    minus: str | None = None
    """A column to subtract from the value."""
    flag: tuple[str, int] | None = None
    """Columns of quality flags, and the flag of a valid value."""
    hour_ahead: tuple[str, str] | None = None
    """From and until which date stamps with no offset are an hour ahead of `zone`."""
    where: tuple[str, str] | None = None
    """If the file has this column, only rows with this value count."""
    rather: tuple[str, str] | None = None
    """As `where`, but a file with no such row is read whole."""
    volumes: str | None = None
    """Columns of MW whose headers could be taken for those of prices."""
    rather_not: str | None = None
    """Words of columns that are read only when the user names them."""
    refusal: tuple[str, str] | None = None
    """The cause and the remedy, for a file that is known but is no input."""

    def fits(self, sheet: Sheet) -> bool:
        needed = (*self.time, *self.also, *[self.value] * (self.value is not None))
        if not all(matching(sheet, column) for column in needed):
            return False
        texts = map(headers.normal, [*sheet.header, *sheet.titles])
        if self.mark and not any(re.search(self.mark, text) for text in texts):
            return False
        row = "|".join(cell.strip() for cell in sheet.sample[0])
        if self.row and not any(re.fullmatch(self.row, text) for text in (row, row.rstrip("|"))):
            return False
        return self.step_s is None or self._has_step(sheet)

    def warn_of_guess(self, sheet: Sheet, how: str, remedy: str) -> None:
        """For a layout that `is_common`: how the file is read, and the option that settles it."""
        warn(
            f"{sheet.name}: by its shape alone it is taken for a file of {self.name}, and read "
            f"{how}. To confirm or change that: {remedy}"
        )

    def _has_step(self, sheet: Sheet) -> bool:
        cells = pl.Series(sheet.cells(matching(sheet, self.time[0])[0]), dtype=pl.String)
        steps_us = np.diff(parse_stamps(cells, "dmy").clock_us)
        return len(steps_us) > 0 and round(np.median(steps_us) / US, 2) == self.step_s


def matching(sheet: Sheet, column: str | int | None) -> list[int]:
    """The columns that a layout's pattern or position means."""
    if isinstance(column, int):
        return [] if sheet.header or column >= sheet.width else [column % sheet.width]
    keys = enumerate(map(headers.key, sheet.header))
    return [index for index, key in keys if column and re.fullmatch(column, key)]
