"""The zone of a sheet's stamps: from the sheet itself, from the user, or from its publisher."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.rows.clock import Clock
from hertzbank.datasets.rows.layout import Layout
from hertzbank.datasets.rows.understanding import GIVEN, Understanding
from hertzbank.datasets.tables.cells import listed, shown
from hertzbank.datasets.tables.dates import OFFSET_HOURS
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import REMARK, says
from hertzbank.datasets.time.stamps import NO_STAMP, US, UTC
from hertzbank.datasets.time.utc import utc
from hertzbank.datasets.time.zone_names import NamedZone, fixed_zone, same_clock, zone_in

_ZONE_HEADER = "zeitzone|time_?zone|tz|utc_offset"
_OFFSET = r"(?i)(utc|gmt)?([+-]\d\d?(:?\d\d)?)"
_ALSO_AREAS = ("z", "west", "wet")


def with_zone(
    sheet: Sheet, clock: Clock, layout: Layout | None, understood: Understanding
) -> Clock:
    columns = [n for n in range(sheet.width) if n not in clock.columns and _holds_zones(sheet, n)]
    clock = replace(clock, aside=tuple(columns))
    first = _first_reading(sheet, clock)
    if first and first[1] == UTC:
        understood.choose("zone", "as in each row", "the stamps carry it")
        cell = "".join(cell for n in clock.day for cell in sheet.cells(n, 1))
        if re.search(r"(?i)\b(cet|mez|eet)\)?$", cell) and 4 <= utc(first[0] // US).month <= 9:
            warn(f"{sheet.name}: {shown(cell)} is read as it says, with no summer time.")
        named = zone_in(" ".join(map(sheet.heading, clock.day)))  # For rows that have none.
        usual = (named and named.zone) or clock.options.timezone or (layout and layout.zone)
        return replace(clock, zone=usual or None)
    is_said = any(
        zone_in(sheet.heading(n)) == NamedZone("UTC") for n in (*clock.day, *clock.of_day)
    )
    if (
        columns
        and first
        and not is_said
        and _gives_offsets(sheet, columns[0], clock, layout, first[0])
    ):
        understood.choose("zone", "as in each row", f"{sheet.title(columns[0])} names it")
        return replace(clock, offset=columns[0])
    zone, why = _stated(sheet, clock, columns[:1])
    if zone is None:
        zone, why = _unstated(sheet, layout, clock.options)
        for title in sheet.titles:
            if zone and (named := zone_in(title)) and not named.allows(zone):
                warn(f"{sheet.name}: it is read in {zone}, but its title says {shown(title)}.")
    if zone:
        understood.choose("zone", zone, why)
    return replace(clock, zone=zone)


def _holds_zones(sheet: Sheet, column: int) -> bool:
    cells, heading = [cell.lower() for cell in sheet.cells(column, 3)], sheet.heading(column)
    is_named = all(cell in OFFSET_HOURS and cell not in _ALSO_AREAS for cell in cells)
    is_offset = all(re.fullmatch(r"[+-]\d\d:\d\d", cell) for cell in cells)
    is_zone = says(heading, _ZONE_HEADER) or is_named or is_offset
    return bool(cells) and is_zone and not says(heading, REMARK)


def _first_reading(sheet: Sheet, clock: Clock) -> tuple[int, int] | None:
    """On its own clock, and its basis."""
    cells = {n: pl.Series(sheet.cells(n, 1) or [""]) for n in clock.columns}
    read, _ = replace(clock, count=None).read(cells, sheet.refuser(np.zeros(1, int)))
    return None if read.clock_us[0] == NO_STAMP else (int(read.clock_us[0]), int(read.basis[0]))


def _gives_offsets(
    sheet: Sheet, column: int, clock: Clock, layout: Layout | None, first_us: int
) -> bool:
    """`CET` may mean CEST too, unless the file also has that, or is in winter and nobody says."""
    cells = {cell.lower() for cell in sheet.cells(column)}
    if clock.count is not None or not all(
        c in OFFSET_HOURS or re.fullmatch(_OFFSET, c) for c in cells
    ):
        return False
    named, given = zone_in(" ".join(cells)), clock.options.timezone
    if layout or named is None or named.zone:
        return True
    return not (4 <= utc(first_us // US).month <= 10 or (given and named.allows(given)))


def _stated(sheet: Sheet, clock: Clock, columns: list[int]) -> tuple[str | None, str]:
    """The zone that the headers or cells of the times name, and where."""
    options, own = clock.options, [*clock.day, *clock.of_day]
    texts = [sheet.heading(n) for n in own] + [cell for n in columns for cell in sheet.cells(n, 1)]
    texts += [cell for n in own for cell in sheet.cells(n, 1) if re.search("[a-z]/[A-Z]", cell)]
    text, named = next(((text, named) for text in texts if (named := zone_in(text))), ("", None))
    given = options.timezone
    is_column = any(text in sheet.cells(n, 1) for n in columns)
    if columns and given and (named is None or (is_column and not named.allows(given))):
        said = f"{sheet.title(columns[0])} says {listed(sheet.cells(columns[0], 1))}"
        warn(f"{sheet.name}: it is read in {given}, as given, but the column {said}.")
        return given, GIVEN
    if named is None:
        return None, ""
    if given and named.allows(given):
        return given, f"as given, and {shown(text)} agrees"
    if named.zone is None:
        raise _ask_for_summer(sheet, text, named, options)
    if given and (options.insist or named.zone.startswith("Etc/")):
        warn(
            f"{sheet.name}: {shown(text)} says {named.zone}, so the zone {given} is not applied. "
            "If the file is wrong, remove that from it."
        )
    return named.zone, f"{shown(text)} says so"


def _ask_for_summer(sheet: Sheet, text: str, named: NamedZone, options: ReadOptions) -> InputError:
    hours, other = named.winter_hours, f", not {options.timezone}" if options.timezone else ""
    cause = f"{shown(text)} says UTC{hours:+g}{other}, perhaps with summer time"
    local = {1.0: "Europe/Berlin", 2.0: "Europe/Helsinki"}.get(hours, "the zone of a city there")
    fixed = "" if hours % 1 else f"; or {fixed_zone(hours)} if there is no summer time"
    return InputError(sheet.name, cause, options.give("timezone", f": {local}{fixed}"))


def _unstated(sheet: Sheet, layout: Layout | None, options: ReadOptions) -> tuple[str | None, str]:
    given, usual = options.timezone, layout.zone if layout else None
    overrules = (options.insist and options.section == "data") or (layout and layout.row)
    if layout is None or usual is None or (given and (overrules or same_clock(given, usual))):
        return given, GIVEN
    if given:
        remedy = " To overrule that, ingest it with --timezone." * (options.section == "data")
        warn(f"{sheet.name}: {layout.name} files use {usual}, so {given} is not applied.{remedy}")
    elif layout.is_common:
        layout.warn_of_guess(sheet, f"in {usual}", options.give("timezone"))
    return usual, "the publisher's, as the file names none"
