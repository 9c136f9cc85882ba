"""Every key of a scenario, and what made the results."""

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any

from hertzbank.datasets.errors import hide_secrets
from hertzbank.families.registry import FAMILIES
from hertzbank.reporting.elements import Block, Columns, Facts, Section, Text
from hertzbank.reporting.presenter import presenter_for
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import PRESETS, Provenance, Rules
from hertzbank.simulation.family import Family

_FILE_KEYS = ("reserves.", "prices.", "trader")  # Their fingerprints stand beside that of the data.
_MONEY_TERMS = [
    ("NPV", "Net present value: all of the project's cash, discounted to its start."),
    ("IRR", "Internal rate of return: the discount rate at which the NPV would be zero."),
    ("DSCR", "Debt service cover ratio: a year's operating cash after tax, over what is due."),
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
            yield key, value_text(keys[key]) + (" †" if is_default else "")


def assumptions(
    scenario: Scenario,
    provenance: Provenance,
    family: Family,
    varied: Collection[str] = (),
    unused: Collection[str] = (),
) -> list[Section]:
    """The last two sections of a page: the scenario's keys, and the family's terms."""
    if family.section:
        scenario = scenario.model_copy(update={family.section: family.rules_of(scenario)})
    hidden = list(unused)
    if not family.trades:
        hidden += [
            "strategy",
            *(f"rules.{key}" for key in Rules.model_fields if key != "mtu_minutes"),
        ]
    for other in FAMILIES.values():
        is_given = other.section and getattr(scenario, other.section)
        if other is not family and not is_given:
            hidden += [f"reserves.{key}" for key in other.capacity_keys]
    return [
        Section("Assumptions", keys_of(scenario, provenance, varied, hidden)),
        terms(family, has_costs=scenario.costs is not None and "costs" not in unused),
    ]


def keys_of(
    scenario: Scenario,
    provenance: Provenance,
    varied: Collection[str] = (),
    unused: Collection[str] = (),
) -> list[Block]:
    """`varied` keys have no single value, and `unused` sections or keys played no part."""
    sections = scenario.model_dump(exclude={"provenance", *unused}, exclude_none=True)
    for section, _, key in (name.partition(".") for name in unused):
        sections.get(section, {}).pop(key, None)
    tables = [
        Facts(list(_rows(scenario, name, keys, varied)), name.capitalize())
        for name, keys in sections.items()
    ]
    note = (
        "Each key as in the scenario file; its name ends in its unit, and SOC, efficiencies and "
        "rates are shares of 1. Prices of reserves are per MW and hour, and others per MWh, unless "
        "a unit is given. † marks a value that equals the default."
    )
    if "rules.preset" in varied:
        note += " Each preset also changes the rules that it sets."
    return [Text(note), Columns([*tables, Facts(origin(provenance), "Origin")])]


def origin(provenance: Provenance) -> list[tuple[str, str]]:
    return [
        ("Computed by", f"hertzbank {provenance.version}"),
        ("Data fingerprint", provenance.data_fingerprint or "none: no data were read"),
        *(item for item in provenance.fingerprints.items() if item[0].startswith(_FILE_KEYS)),
    ]


def terms(family: Family, has_costs: bool = False) -> Section:
    of_money = _MONEY_TERMS if has_costs else []
    return Section("Terms", [Facts([*presenter_for(family).terms(), *of_money])])
