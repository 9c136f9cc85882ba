"""Every key of a scenario, and what made the results."""

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any

from hertzbank.datasets.errors import hide_secrets
from hertzbank.datasets.options import CONTINENTAL_KEYS, NORDIC_KEYS
from hertzbank.reporting.elements import Block, Columns, Facts, Section, Text
from hertzbank.scenario.nordic import Nordic
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import PRESETS, Provenance, Rules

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
_MONEY_TERMS = [
    ("NPV", "Net present value: all of the project's cash, discounted to its start."),
    ("IRR", "Internal rate of return: the discount rate at which the NPV would be zero."),
    ("DSCR", "Debt service cover ratio: a year's operating cash after tax, over what is due."),
]
_NORDIC_TERMS = [
    ("Compliant", "Everything that was requested was delivered."),
    ("FCR-N", "The reserve for normal operation: it follows deviations inside the normal band."),
    ("FCR-D", "The reserve for disturbances, up or down: it follows those beyond that band."),
    ("NEM", "Normal-state energy management: inside the band, the unit shifts its output."),
    ("AEM", "Alert-state energy management: near a limit, it answers only quick swings."),
    ("Available", "The share of the MW and hours sold in which the product was not in AEM."),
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
    scenario: Scenario,
    provenance: Provenance,
    is_nordic: bool,
    varied: Collection[str] = (),
    unused: Collection[str] = (),
) -> list[Section]:
    """With the terms of its market."""
    if is_nordic:
        scenario = scenario.model_copy(update={"nordic": scenario.nordic or Nordic()})
        rules = [f"rules.{key}" for key in Rules.model_fields if key != "mtu_minutes"]
        unused = [*unused, "strategy", *rules, *(f"reserves.{key}" for key in CONTINENTAL_KEYS)]
    keys = keys_of(scenario, provenance, varied, unused)
    return [
        Section("Assumptions", keys),
        terms(is_nordic, scenario.costs is not None and "costs" not in unused),
    ]


def keys_of(
    scenario: Scenario,
    provenance: Provenance,
    varied: Collection[str] = (),
    unused: Collection[str] = (),
) -> list[Block]:
    """`varied` keys have no single value, and `unused` sections or keys played no part."""
    if scenario.nordic is None:
        unused = [*unused, *(f"reserves.{key}" for key in NORDIC_KEYS)]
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


def terms(is_nordic: bool = False, has_costs: bool = False) -> Section:
    shared = [term for term in _TERMS if term[0] in ("Eligible", "Untested", "SOC", "Deviation")]
    of_the_market = [*_NORDIC_TERMS, *shared] if is_nordic else _TERMS
    return Section("Terms", [Facts(of_the_market + _MONEY_TERMS * has_costs)])
