"""Every key of a scenario, and what made the results."""

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any

from hertzbank.datasets.errors import hide_secrets
from hertzbank.reporting.elements import Block, Columns, Facts, Section, Text
from hertzbank.results.run import Result
from hertzbank.results.size import SizeResult
from hertzbank.results.stress import StressResult
from hertzbank.results.sweep import SweepResult
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import PRESETS, Provenance

_FILE_KEYS = ("reserves.", "prices.", "trader")  # Their fingerprints stand beside that of the data.
_TERMS = [
    ("Compliant", "Everything owed was delivered, and no recovery was overdue."),
    (
        "Eligible",
        "The unit has the power and the energy that the rules ask of one that sells this.",
    ),
    ("Untested", "Sold, but never activated in the data."),
    (
        "Safe energy",
        "With this much, the robust strategy always has a trade that covers the worst case.",
    ),
    ("FCR", "Frequency containment reserve: power that follows the frequency, second by second."),
    ("FRR", "Frequency restoration reserve: power that the grid operator calls for."),
    ("SOC", "State of charge: the stored energy, as a share of the rated energy."),
    ("Deviation", "The frequency less its nominal value."),
    ("Alert", "A large deviation that lasts, as the rules define it."),
    ("LER", "Limited energy reservoir: a unit that owes full FCR in an alert for a set time only."),
    ("Reserve Mode", "After that time, an LER may answer only the quick swings of the frequency."),
    ("Excused", "FCR that was not delivered after that time, which the rules allow."),
    ("Recovery", "The time after an alert until an LER is ready for the next one."),
    ("Intraday", "The market in which the battery buys and sells energy to restore its SOC."),
    ("Wanted trade", "One that is wished for its profit, and made as far as the reserves allow."),
]


def value_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:,.12g}"
    if isinstance(value, dict):
        return "; ".join(f"{key}: {value_text(each)}" for key, each in value.items())
    if isinstance(value, tuple | list):
        return ", ".join(map(value_text, value))
    return value.isoformat() if isinstance(value, datetime) else str(hide_secrets(value))


def _rows(
    scenario: Scenario, section: str, keys: dict[str, Any], varied: Collection[str]
) -> Iterator[tuple[str, str]]:
    fields = type(getattr(scenario, section)).model_fields
    preset = PRESETS.get(scenario.rules.preset or "", {}) if section == "rules" else {}
    for key, field in fields.items():
        if f"{section}.{key}" in varied:
            yield key, "varied"
        elif keys.get(key, ()) != ():
            is_default = keys[key] == field.default and key not in preset
            yield key, value_text(keys[key]) + " †" * is_default


def assumptions(
    result: Result | SweepResult | SizeResult | StressResult,
    varied: Collection[str] = (),
    unused: Collection[str] = (),
) -> Section:
    return Section("Assumptions", keys_of(result.scenario, result._provenance, varied, unused))


def keys_of(
    scenario: Scenario,
    provenance: Provenance,
    varied: Collection[str] = (),
    unused: Collection[str] = (),
) -> list[Block]:
    """`varied` keys have no single value, and `unused` sections played no part."""
    sections = scenario.model_dump(exclude={"provenance", *unused}, exclude_none=True)
    tables = [
        Facts(list(_rows(scenario, name, keys, varied)), name.capitalize())
        for name, keys in sections.items()
    ]
    made = [("Computed by", f"hertzbank {provenance.version}")]
    made += [("Data fingerprint", provenance.data_fingerprint or "none: no data were read")]
    made += [item for item in provenance.fingerprints.items() if item[0].startswith(_FILE_KEYS)]
    note = (
        "Each key as in the scenario file; its name ends in its unit, and SOC, efficiencies and "
        "rates are shares of 1. Prices of reserves are per MW and hour, and others per MWh, unless "
        "a unit is given. † marks a value that equals the default."
    )
    if "rules.preset" in varied:
        note += " Each preset also changes the rules that it sets."
    return [Text(note), Columns([*tables, Facts(made, "Origin")])]


def terms() -> Section:
    return Section("Terms", [Facts(_TERMS)])
