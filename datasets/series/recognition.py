"""Which columns of a sheet to read, in what unit and zone: from a layout, options or headers."""

import re
import statistics
from dataclasses import dataclass

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import UNITS, Kind, ReadOptions, kind_of, option, wrong_kind
from hertzbank.datasets.series.layouts import LAYOUTS, Layout
from hertzbank.datasets.tables import headers
from hertzbank.datasets.tables.cells import shown
from hertzbank.datasets.tables.dates import is_epoch, is_stamp, is_time_of_day
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.time.zones import ZONE_HEADER, completes, zone_in_headers

_VALUE_NAMES = {
    "frequency": ("frequency_hz", r".*(fr.qu|freq|deviation|abweichung).*|(.*_)?m?hz|d?f"),
    "activation": ("activation", r".*(activation|set_?point|share).*|(.*_)?mw"),
}
_TIME_NAME = r".*(time|date|zeit|datum|utc).*"


@dataclass(frozen=True)
class ColumnMap:
    """Which column of a sheet holds what, by index, and in what unit and zone."""

    layout: Layout | None
    time: list[int]
    value: int
    unit: str
    zone: str | None
    minus: int | None = None
    flag: int | None = None
    decimals: int | None = None
    """The column that holds the value's decimals, where a comma also separates cells."""


def recognise(sheet: Sheet, kind: Kind | None, options: ReadOptions, insist: bool) -> ColumnMap:
    """Without `insist`, the options serve several files, and yield to a file that needs none."""
    layout = next((layout for layout in LAYOUTS if _fits(layout, sheet)), None)
    if layout and layout.refusal:
        raise InputError(sheet.name, *layout.refusal)
    if layout and kind not in (None, layout.kind) and (layout.row or options.value_column):
        layout = None
    if layout and kind not in (None, layout.kind):
        raise wrong_kind(sheet.name, layout.kind)
    kind = kind or (layout.kind if layout else _kind(sheet, options))
    is_plain = _find(sheet, _VALUE_NAMES[kind][0]) is not None
    lenient = not insist and (is_plain or layout is not None)
    time = _named(sheet, options.time_columns, lenient)
    time = time or (_layout_time(sheet, layout) if layout else _find_time(sheet))
    named = _named(sheet, [options.value_column] if options.value_column else [], lenient)
    own = _find(sheet, layout.value) if layout else None
    value = named[0] if named else _find_value(sheet, kind, time) if own is None else own
    decimals = None
    if kind == "frequency" and (split := _split_decimals(sheet)) and value in (split - 1, split):
        value, decimals = split - 1, split
    is_own = layout is not None and own in (value, value + (decimals is not None))
    usual = layout.unit if layout and is_own else None
    if kind == "frequency" and sheet.header:
        _check_nominal(sheet, sheet.header[value], options)
    return ColumnMap(
        layout,
        time,
        value,
        _given_unit(sheet, kind, options, insist) or usual or _unit_in_header(sheet, value, kind),
        _zone(sheet, time, layout, options, insist),
        _find(sheet, layout.minus) if layout and is_own else None,
        _find(sheet, layout.flag) if layout else None,
        decimals,
    )


def _find(sheet: Sheet, column: str | int | None) -> int | None:
    if isinstance(column, int):
        return None if sheet.header or column >= sheet.width else column % sheet.width
    return next(iter(_matching(sheet, column)), None) if column else None


def _matching(sheet: Sheet, pattern: str) -> list[int]:
    return [n for n, name in enumerate(sheet.header) if re.fullmatch(pattern, headers.key(name))]


def _fits(layout: Layout, sheet: Sheet) -> bool:
    needed = (*layout.time, layout.value, *layout.also)
    if any(_find(sheet, column) is None for column in needed):
        return False
    if layout.mark and not any(layout.mark in headers.normal(name) for name in sheet.header):
        return False
    if layout.row is None:
        return True
    row = "|".join(cell.strip() for cell in sheet.sample[0])
    if not any(re.fullmatch(layout.row, text) for text in (row, row.rstrip("|"))):
        return False
    column = _find(sheet, layout.value) or 0
    column -= column == _split_decimals(sheet)
    numbers = [number for number in _numbers(sheet, column) if number]
    if layout.unit == "hz":
        return not numbers or _is_hertz(numbers)
    return not _is_hertz(numbers) and max(map(abs, numbers), default=0) > 1


def _numbers(sheet: Sheet, column: int) -> list[float]:
    cells = (cell.replace(",", ".") for cell in sheet.cells(column))
    return [float(cell) for cell in cells if re.fullmatch(r"[-+]?\d+\.?\d*", cell)]


def _is_hertz(numbers: list[float]) -> bool:
    """Deviations in mHz may pass 50 too, but do not stay so close to it."""
    near = (statistics.fmean(abs(x - hz) <= 2 for x in numbers or [0]) for hz in (50, 60))
    return max(near) >= 0.6


def _split_decimals(sheet: Sheet) -> int | None:
    """The last column, if it is what follows the comma in `49,987` and has no header."""
    last = max(map(headers.width, sheet.sample)) - 1
    if sheet.separator != "," or last < 2 or last < len(sheet.header):
        return None
    is_whole = all(cell.isdigit() for cell in sheet.cells(last - 1) + sheet.cells(last))
    return last if is_whole and _is_hertz(_numbers(sheet, last - 1)) else None


def _kind(sheet: Sheet, options: ReadOptions) -> Kind:
    if options.unit:
        return kind_of(options.unit)
    named = _matching(sheet, ".*(activation|set_?point).*")
    says_so = named and not _matching(sheet, _VALUE_NAMES["frequency"][1])
    return "activation" if says_so or options.full_mw else "frequency"


def _named(sheet: Sheet, names: list[str] | tuple[str, ...], lenient: bool) -> list[int]:
    columns = []
    for name in names:
        column = headers.find_column(sheet.header, name)
        if column is None and name.isdecimal() and 1 <= int(name) <= sheet.width:
            column = int(name) - 1
        if column is None and lenient:
            return []
        if column is None:
            known = sheet.header or [str(number + 1) for number in range(sheet.width)]
            raise headers.no_column(sheet.name, name, known)
        columns.append(column)
    return columns


def _layout_time(sheet: Sheet, layout: Layout) -> list[int]:
    columns = (_find(sheet, column) for column in (*layout.time, layout.zone_column))
    return [column for column in columns if column is not None]


def _find_time(sheet: Sheet) -> list[int]:
    """The column of stamps that needs least help, or a column of dates and one of times."""
    first = {column: sheet.cells(column)[:9] for column in range(sheet.width)}
    of_day = [column for column, cells in first.items() if any(map(is_time_of_day, cells))]
    dated = [n for n, cells in first.items() if n not in of_day and any(map(is_stamp, cells))]
    timed = [n for n in dated if any(re.search(r"[1-9]\d?:|:\d?[1-9]", c) for c in first[n])]
    if dated and of_day and not timed:
        return _with_offsets(sheet, [dated[0], of_day[0]])
    epochs = [column for column, cells in first.items() if any(map(is_epoch, cells))]
    named = _matching(sheet, _TIME_NAME)

    def tells_zone(column: int) -> bool:
        has_offset = re.search(r":\d\d.*([+-]\d\d|Z)", first[column][0])
        return bool(has_offset or zone_in_headers(sheet.header[column : column + 1]))

    candidates = sorted(timed or dated, key=tells_zone, reverse=True)
    candidates = candidates or [n for n in epochs if n in named] or epochs or named
    if not candidates:
        raise _ask(sheet, "no column holds dates and times", "time_columns")
    return _with_offsets(sheet, candidates[:1])


def _with_offsets(sheet: Sheet, time: list[int]) -> list[int]:
    for column in _matching(sheet, ZONE_HEADER):
        for row in sheet.sample[:1]:
            *stamp, zone = (row[n].strip() if n < len(row) else "" for n in (*time, column))
            if completes(" ".join(stamp), zone):
                return [*time, column]
    return time


def _find_value(sheet: Sheet, kind: Kind, time: list[int]) -> int:
    others = [column for column in range(sheet.width) if column not in time]
    for pattern in _VALUE_NAMES[kind]:
        found = [column for column in _matching(sheet, pattern) if column in others]
        if len(found) == 1:
            return found[0]
        if found:
            raise _ask(sheet, f"several columns could hold the {kind}", "value_column")
    split = _split_decimals(sheet)
    numeric = [n for n in others if n != split and any(map(headers.is_number, sheet.cells(n)))]
    other_kind: Kind = "activation" if kind == "frequency" else "frequency"
    theirs = _matching(sheet, _VALUE_NAMES[other_kind][1])
    if numeric and set(numeric) <= set(theirs):
        raise wrong_kind(sheet.name, other_kind)
    if len(numeric or others) != 1:
        raise _ask(sheet, f"no header tells which column holds the {kind}", "value_column")
    return (numeric or others)[0]


def _ask(sheet: Sheet, cause: str, name: str) -> InputError:
    listed = ", ".join(map(shown, (sheet.header or sheet.sample[0])[:12]))
    have = f"the headers are {listed}" if sheet.header else f"the first row is {listed}"
    remedy = f"Give {option(name)}, by header or by number from 1."
    return InputError(sheet.name, f"{cause}; {have}", remedy)


def _given_unit(sheet: Sheet, kind: Kind, options: ReadOptions, insist: bool) -> str | None:
    if options.unit in UNITS[kind]:
        return options.unit
    if options.unit and insist:
        cause = f"{options.unit} is no unit of {kind}"
        raise InputError(sheet.name, cause, f"Use one of: {', '.join(UNITS[kind])}.")
    return "mw" if kind == "activation" and options.full_mw else None


def _unit_in_header(sheet: Sheet, value: int, kind: Kind) -> str:
    words = set(headers.key(sheet.header[value]).split("_")) if sheet.header else set()
    if kind == "activation":
        return "mw" if "mw" in words else "share"
    if "mhz" in words:
        return "deviation_mhz"
    is_deviation = words & {"deviation", "dev", "delta", "df", "abweichung", "frequenzabweichung"}
    return "deviation_hz" if is_deviation and "hz" in words else "hz"


def _check_nominal(sheet: Sheet, header: str, options: ReadOptions) -> None:
    said = re.match(r"f([56]0)_", headers.key(header))
    if said and int(said[1]) != options.nominal_hz:
        cause = f"it is from a {said[1]} Hz grid, not one of {options.nominal_hz:g} Hz"
        raise InputError(sheet.name, cause, f"Ingest it with --nominal-hz {said[1]}.")


def _zone(
    sheet: Sheet, time: list[int], layout: Layout | None, options: ReadOptions, insist: bool
) -> str | None:
    if zone := zone_in_headers([sheet.header[n] for n in time] if sheet.header else []):
        return zone
    usual, given = layout.zone if layout else None, options.timezone
    if layout is None or usual is None or given in (None, usual):
        return given or usual
    if insist or layout.row:
        return given
    warn(
        f"{sheet.name}: {layout.name} files use {usual}, so data.timezone ({given}) is not applied "
        "to it. To overrule that, ingest it with --timezone."
    )
    return usual
