"""The requirement study, from its file to its tables."""

import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hertzbank.datasets.errors import InputError, Progress, warn
from hertzbank.results.study import StudyResult, table_of
from hertzbank.scenario.validation import Section
from hertzbank.studies.droop import NOMINAL_HZ, Unit
from hertzbank.studies.inputs import Amount, Name, Positive, Study, StudyFile, listed

CONTINENTAL_RESERVE_MW = 3000.0
# The key that each rule shares by, then the others that it may have.
_RULE_KEYS = {
    "given": ("required_mw",),
    "continental": ("generation_gwh", "total_mw"),
    "nordic": ("fault_mw", "load_relief_mw"),
    "island": ("fault_mw", "load_relief_mw"),
}
_TOLERANCE_MW = 1e-6
_SCENARIO_HEAD = """\
# A battery that closes a reserve deficit, from `hertzbank study requirement`.
# `hertzbank stress` takes this file as it is. For `hertzbank run`, add frequency = "..." to [data].

"""


class Scheme(Section):
    """How a synchronous area shares its primary reserve (equations 1 and 2)."""

    name: Name
    rule: Literal["continental", "nordic", "island", "given"]
    required_mw: dict[Name, Amount] = Field(default_factory=dict)
    generation_gwh: dict[Name, Amount] = Field(default_factory=dict)
    total_mw: Positive = CONTINENTAL_RESERVE_MW
    fault_mw: dict[Name, Amount] = Field(default_factory=dict)
    load_relief_mw: Amount = 0.0
    rules: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        own = _RULE_KEYS[self.rule]
        for key in sorted(self.model_fields_set - {"name", "rule", "rules", *own}):
            remedy = f"Remove it: that rule takes {' and '.join(own)}."
            raise InputError("", f"the {self.rule} rule does not use it", remedy, key)
        if not any(self.weights.values()):
            remedy = f"Give a number for each area: {own[0]} = {{ A = 100, B = 50 }}."
            raise InputError("", f"the {self.rule} rule needs it", remedy, own[0])
        return self

    @property
    def weights(self) -> Mapping[str, float]:
        return getattr(self, _RULE_KEYS[self.rule][0])

    def share(self, area: str) -> float:
        """The area's contribution coefficient."""
        return self.weights[area] / sum(self.weights.values())

    def area_mw(self, area: str) -> float:
        if self.rule == "given":
            return self.required_mw[area]
        if self.rule == "continental":
            return self.share(area) * self.total_mw
        return self.share(area) * max(0.0, max(self.fault_mw.values()) - self.load_relief_mw)


class Plant(Unit):
    area: Name


class RequirementKeys(Section):
    title: str = ""
    schemes: Annotated[list[Scheme], Field(min_length=1)]
    available_mw: dict[Name, Amount] = Field(default_factory=dict)
    plants: list[Plant] = Field(default_factory=list)
    nominal_hz: Positive = NOMINAL_HZ
    battery: dict[str, Any] = Field(default_factory=dict)
    rules: dict[str, Any] = Field(default_factory=dict)
    strategy: dict[str, Any] = Field(default_factory=dict)


def requirement(study: Study, progress: Progress | None = None) -> StudyResult:
    """Compare each area's primary reserve with what each scheme asks, and close the deficits.

    Args:
        study: A TOML file, or a mapping of its keys. See docs/study-requirement.md.
        progress: Is called with the deficits done and the deficits in all.

    Returns:
        The tables `areas` and `batteries`, and in `scenarios` one for each battery.
    """
    # Here, because it loads numba, which the other studies do without.
    from hertzbank.studies.reserve_requirement.batteries import (
        ler_battery,
        proven_battery,
        unsized_scenario,
    )

    file = StudyFile(study)
    keys = file.validate(RequirementKeys, ["plants"])
    _check_names(file, keys)
    areas, deficits = [], []
    for scheme in keys.schemes:
        sections = keys.model_dump(include={"battery", "strategy"})
        sections |= {"rules": keys.rules | scheme.rules, "data": {"nominal_hz": keys.nominal_hz}}
        unsized = unsized_scenario(sections, file.name)
        rows = _areas(keys, scheme, unsized.rules.full_activation_mhz)
        areas += rows
        deficits += [(unsized, row) for row in rows if row["deficit_mw"]]
    batteries, scenarios = [], dict[str, str]()
    for done, (unsized, row) in enumerate(deficits):
        if progress:
            progress(done, len(deficits))
        floor = ler_battery(unsized, row["deficit_mw"])
        proven = proven_battery(unsized, row["deficit_mw"])
        label = f"{row['area']} in the scheme {row['scheme']!r}"
        if proven is None:
            warn(f"No battery tried for {label} passes the stress test; the LER size is given.")
        scenario = proven or floor
        name = _file_name(f"{row['scheme']} {row['area']}", scenarios)
        scenarios[name] = _SCENARIO_HEAD + scenario.to_toml()
        batteries.append(
            {
                **{key: row[key] for key in ("scheme", "area", "deficit_mw")},
                "fcr_mw": scenario.reserves.fcr_mw,
                "ler_power_mw": floor.battery.power_mw,
                "ler_energy_mwh": floor.battery.energy_mwh,
                "power_mw": scenario.battery.power_mw,
                "energy_mwh": scenario.battery.energy_mwh,
                "strategy": scenario.strategy.kind,
                "passes_stress": proven is not None,
                "scenario": name,
            }
        )
    tables = {"areas": table_of(areas), "batteries": table_of(batteries)}
    return StudyResult(
        "requirement", keys.title, tables, scenarios=scenarios, input_files=file.files
    )


def _file_name(label: str, taken: Collection[str]) -> str:
    stem = "-".join(["battery", *re.findall(r"\w+", label.lower())])[:60]
    names = (f"{stem}-{n}.toml" if n > 1 else f"{stem}.toml" for n in itertools.count(1))
    return next(name for name in names if name not in taken)


def _check_names(file: StudyFile, keys: RequirementKeys) -> None:
    file.names("schemes", keys.schemes)
    file.names("plants", keys.plants)
    areas = list(dict.fromkeys(area for scheme in keys.schemes for area in scheme.weights))
    for area in keys.available_mw:
        file.check_known("available_mw", "area", area, areas)
    for row, plant in enumerate(keys.plants):
        file.check_known("plants.area", "area", plant.area, areas, row)
    if idle := [p.name for p in keys.plants if p.droop is None and p.reserve_mw is None]:
        warn(f"These plants have neither droop nor reserve_mw, and give none: {listed(idle)}.")
    studied = dict.fromkeys([*keys.available_mw, *(plant.area for plant in keys.plants)])
    for scheme in keys.schemes:
        if absent := [area for area in studied if area not in scheme.weights]:
            warn(f"The scheme {scheme.name!r} asks nothing of {listed(absent)}.")


def _areas(
    keys: RequirementKeys, scheme: Scheme, full_activation_mhz: float
) -> list[dict[str, Any]]:
    available_mw = defaultdict(float, keys.available_mw)
    for plant in keys.plants:
        available_mw[plant.area] += plant.available_reserve_mw(full_activation_mhz, keys.nominal_hz)
    rows = []
    for area in scheme.weights:
        required_mw, held_mw = scheme.area_mw(area), available_mw.get(area)
        deficit_mw = None
        if held_mw is not None:
            deficit_mw = required_mw - held_mw if required_mw > held_mw + _TOLERANCE_MW else 0.0
        rows.append(
            {
                "scheme": scheme.name,
                "area": area,
                "share": None if scheme.rule == "given" else scheme.share(area),
                "required_mw": required_mw,
                "available_mw": held_mw,
                "deficit_mw": deficit_mw,
            }
        )
    return rows
