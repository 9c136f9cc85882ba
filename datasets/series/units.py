"""The unit of a series' values: from the user, from what the file states, or from its publisher."""

import re
import statistics
from collections.abc import Collection, Sequence

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import POWER_MW, UNITS, Kind, ReadOptions
from hertzbank.datasets.rows.labels import belonging, cell_unit, holds_units
from hertzbank.datasets.rows.layout import Layout
from hertzbank.datasets.rows.understanding import GIVEN
from hertzbank.datasets.tables.cells import shown
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import is_money, says, words

MILLIHERTZ = "millihertz"
"""Not a deviation, but 50,012 for 50.012 Hz. The values tell which is meant."""

NAMES = {
    "hz": "Hz",
    "deviation_hz": "deviation in Hz",
    "deviation_mhz": "deviation in mHz",
    MILLIHERTZ: "mHz",
    "share": "share of full activation",
    "percent": "per cent of full activation",
    "mw": "MW", "kw": "kW", "gw": "GW", "w": "W",
    "mwh": "MWh", "kwh": "kWh", "gwh": "GWh", "wh": "Wh",
}  # fmt: skip
_DEVIATION = r"dev|deviations?|delta|df|δf|\w*abweichung"
_SIZE = r"\d[\d.,]* ?[kMG]Wh?(?![a-z])"
_NAMING = "field|series|target|measurement|metric"  # Their cells stand for the value's header.
_IN_TITLE = (
    r"(?i)(?:(?:values?|werte|data|activation|frequency|power|energy|leistung|frr)(?: are)?"
    r"(?: in | ?[(\[])|(?:units?|einheit|unité)\W+|^[(\[]?(?:in )?)(m?hz|[kmg]wh?(?:/h)?)\b"
)


def is_power(unit: str) -> bool:
    """Or an energy, which a row's length turns into one."""
    return unit.removesuffix("h") in POWER_MW


def is_hertz(numbers: Sequence[float], per_hz: int = 1) -> bool:
    """Deviations in mHz may pass 50 too, but do not stay so close to it."""
    readings = [number / per_hz for number in numbers if number] or [0]
    return any(statistics.fmean(abs(x - hz) <= 2 for x in readings) >= 0.6 for hz in (50, 60))


def unit_in(text: str, kind: Kind) -> str | None:
    """One in brackets counts first, and a size such as `20 MWh` only if there is no other."""
    in_brackets = reversed(re.findall(r"[(\[]([^()\[\]]+)[)\]]", text))
    parts = [*in_brackets, re.sub(rf"(?i)(?<![a-z\d]){_SIZE}", "", text), text]
    unit = next(filter(None, (_unit_named(part, kind) for part in parts)), None)
    if kind == "frequency":
        return "deviation_hz" if unit == "hz" and says(text, _DEVIATION) else unit
    return None if is_money(text) else unit


def _unit_named(text: str, kind: Kind) -> str | None:
    if kind == "frequency":
        if says(text, "m_?hz|millihertz"):
            return "deviation_mhz"
        return "hz" if says(text, "hz") else None
    if "%" in text or says(text, "percent|pct|prozent"):
        return "percent"
    if re.search(r"(?i)\bmw ?/ ?mw\b", text) or says(text, "share|pu|p_u"):
        return "share"
    plain = words(re.sub(r"(?i)(w)h? ?/ ?h\b", r"\1", text)).replace("maw", "mw")
    found = re.search(r"(?:^|_)([kmg]_?w)_?(h?)(?:_|$)", plain)
    found = found or re.search(r"(?:^|[\s_])(w)(h?)$", text.lower())
    return found[1].replace("_", "") + found[2] if found else None


def stated_unit(
    sheet: Sheet, column: int, labels: Collection[int], kind: Kind
) -> dict[str, tuple[str, str]]:
    """Each unit that the file states for a column, with the text and where that stands."""
    texts = [(sheet.heading(column), "its header"), (cell_unit(sheet, column), "its cells")]
    naming = [] if unit_in(sheet.heading(column), kind) else sheet.saying(_NAMING)
    stating = [n for n in labels if holds_units(sheet, n) or n in naming]
    for label in belonging(sheet, stating, column):
        texts += [(re.sub(_SIZE, "", cell), sheet.title(label)) for cell in sheet.cells(label, 1)]
    if not any(unit_in(text, kind) for text, _ in texts):
        texts = [(unit, "the title") for unit in units_in_titles(sheet)]
    delta = "delta " * says(sheet.heading(column), _DEVIATION)
    found = [(unit_in(delta + text, kind), text, place) for text, place in texts]
    return {unit: (text, place) for unit, text, place in reversed(found) if unit}


def units_in_titles(sheet: Sheet) -> list[str]:
    """As in `All values in kW` or `# unit=kW`, but not in `Capacity 20 MW`."""
    return [unit for title in sheet.titles for unit in re.findall(_IN_TITLE, title)]


def find_unit(
    sheet: Sheet,
    column: int,
    labels: Collection[int],
    kind: Kind,
    layout: Layout | None,
    options: ReadOptions,
) -> tuple[str, str]:
    """The unit, and the reason for it."""
    stated = stated_unit(sheet, column, labels, kind)
    said = " and ".join(f"{shown(text)} in {place}" for text, place in stated.values())
    if options.unit in UNITS[kind]:
        unit, why = options.unit or "", GIVEN
        if stated and unit.split("_")[-1] not in (each.split("_")[-1] for each in stated):
            warn(f"{sheet.name}: it states {said}, but is read as {NAMES[unit]}, as given.")
    elif options.unit and options.insist:
        cause = f"{options.unit} is no unit of {kind}"
        raise InputError(sheet.name, cause, f"Use one of: {', '.join(UNITS[kind])}.")
    elif len(stated) > 1:
        remedy = options.give("unit", f" as {' or '.join(stated)}")
        raise InputError(sheet.name, f"it states two units: {said}", remedy)
    elif stated and not (layout and layout.unit == "deviation_hz" and "hz" in stated):
        unit, why = next(iter(stated)), f"it states {said}"
    elif layout:
        unit, why = layout.unit, "the publisher's"
        if layout.is_common and unit != "hz":
            layout.warn_of_guess(sheet, f"as a {NAMES[unit]}", options.give("unit"))
    elif kind == "activation" and options.full_mw:
        unit, why = "mw", "the MW of full activation are given"
        if says(sheet.heading(column), r"\w*energ(y|ie)|hours?"):
            remedy = options.give("unit", " as mw or mwh")
            warn(
                f"{sheet.name}: {sheet.title(column)} may be an energy, but is read as MW. {remedy}"
            )
    else:
        unit, why = UNITS[kind][0], "it states none; values that do not fit are refused"
    if kind == "activation" and options.full_mw and not is_power(unit):
        warn(
            f"{sheet.name}: it holds a {NAMES[unit]}, so {options.name('full_mw')} is not applied."
        )
    if unit == "deviation_hz" and why != GIVEN and is_hertz(sheet.numbers(column)):
        return "hz", "the values lie around the nominal frequency"
    if unit in ("hz", "deviation_mhz") and is_hertz(sheet.numbers(column), 1000):
        return MILLIHERTZ, "the values lie around a thousand times the nominal frequency"
    return unit, why


def check_nominal(sheet: Sheet, column: int, options: ReadOptions) -> None:
    nominal = [
        f"{hz:g}_hz" for n in sheet.saying(r"nominal|nenn\w*") for hz in sheet.numbers(n)[:1]
    ]
    text = words(" ".join([sheet.heading(column), *nominal, *sheet.titles]))
    said = re.search(r"(?:^|_)(?:f([56]0)|([56]0)_?hz)(?:_|$)", text)
    if said and (said_hz := int(said[1] or said[2])) != options.nominal_hz:
        cause = f"it is from a {said_hz} Hz grid, not one of {options.nominal_hz:g} Hz"
        remedy = f"Give --nominal-hz {said_hz} (in a scenario: data.nominal_hz)."
        raise InputError(sheet.name, cause, remedy)
