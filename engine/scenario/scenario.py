"""A scenario and its file: reading it, changing keys, and writing it back."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice, product
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import BaseModel, Field, PrivateAttr, model_validator

from hertzbank.datasets.errors import InputError, hide_secrets
from hertzbank.datasets.tables.text import read_toml
from hertzbank.scenario.battery import POWER_TOLERANCE_MW, Battery
from hertzbank.scenario.costs import Costs
from hertzbank.scenario.families import FamilySections, family_sold
from hertzbank.scenario.money import Ageing, Prices
from hertzbank.scenario.paths import anchor_paths, follow_move, paths_in, paths_of
from hertzbank.scenario.sections import (
    PRESET_KEYS,
    PRESETS,
    Data,
    Provenance,
    Reserves,
    Rules,
    Strategy,
)
from hertzbank.scenario.validation import (
    Section,
    models_in,
    unknown_key,
    validate,
    with_inherited_attributes,
)

FORMAT = 1
_STAND_INS_TRIED = 200
_TABLES = {"prices": '{file="a.csv", unit="EUR/MWh"}', "costs": "{fcr_revenue=[1, 0.9]}"}
NUMBER = r"\s*[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?\s*"


class _SharedSections(Section):
    """The sections of a `Scenario` that come before the families' own.

    Attributes:
        data: Its `Data`.
        battery: Its `Battery`.
        reserves: Its `Reserves`.
        rules: Its `Rules`.
        strategy: Its `Strategy`.
        prices: With `Prices`, a run gives revenue.
        costs: With `Costs`, it gives NPV, IRR and payback.
        ageing: With `Ageing`, it gives the capacity that is lost.
    """

    data: Data = Field(default_factory=Data)
    battery: Battery
    reserves: Reserves = Field(default_factory=Reserves)
    rules: Rules = Field(default_factory=Rules)
    strategy: Strategy = Field(default_factory=Strategy)
    prices: Prices | None = None
    costs: Costs | None = None
    ageing: Ageing | None = None


@with_inherited_attributes
class Scenario(FamilySections, _SharedSections):
    """A battery, what it sells, the rules, its strategy and its data. See docs/scenario.md.

    It cannot be changed, and neither can its sections: `with_values` gives a copy.

    Attributes:
        provenance: What a saved scenario was run with. Saving writes it.
    """

    provenance: Provenance | None = None
    _source: str = PrivateAttr("scenario")

    @model_validator(mode="after")
    def _check_products(self) -> Self:
        family_sold(vars(self.reserves).get, "", "reserves")  # It refuses a mix of families.
        return self

    @model_validator(mode="after")
    def _check_power(self) -> Self:
        reserves, power_mw = self.reserves, self.battery.power_mw
        frr_mw = max(reserves.frr_up_mw, reserves.frr_down_mw)
        if reserves.fcr_mw + frr_mw > power_mw + POWER_TOLERANCE_MW:
            cause = (
                f"{reserves.fcr_mw:g} MW of FCR and {frr_mw:g} MW of FRR exceed "
                f"the power rating of {power_mw:g} MW"
            )
            raise InputError("", cause, "Sell less, or raise battery.power_mw.", "reserves")
        return self

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        for key in ("band_low", "band_high", "band_target") if self.strategy.kind == "band" else ():
            share = getattr(self.strategy, key)
            if share is not None and not self.battery.soc_min <= share <= self.battery.soc_max:
                remedy = "Keep it between battery.soc_min and battery.soc_max."
                cause = f"{share:g} is outside the SOC limits"
                raise InputError("", cause, remedy, f"strategy.{key}")
        return self

    @model_validator(mode="after")
    def _check_trading(self) -> Self:
        if not self.strategy.arbitrage:
            return self
        family = family_sold(vars(self.reserves).get, "", "reserves")
        if family and not family.trades:
            raise family.no_trading("", "strategy.arbitrage")
        if self.strategy.kind != "robust":
            cause = f"the {self.strategy.kind} strategy takes no wanted trades"
            raise InputError("", cause, 'Set strategy.kind = "robust".', "strategy.arbitrage")
        return self

    @model_validator(mode="after")
    def _check_lifetime(self) -> Self:
        years = self.ageing.projection_years if self.ageing else None
        if years and self.costs and years != self.costs.lifetime_years:
            cause = f"it is {years}, but costs.lifetime_years is {self.costs.lifetime_years}"
            remedy = "Remove it: with [costs], the lifetime is projected."
            raise InputError("", cause, remedy, "ageing.projection_years")
        if self.costs and self.costs.augment_years and not self.ageing:
            cause = "new cells make up for lost capacity, and without [ageing] none is lost"
            remedy = "Add an [ageing] section, or remove this key."
            raise InputError("", cause, remedy, "costs.augment_years")
        return self

    def __eq__(self, other: object) -> bool:
        # Where a scenario was read from is no part of it.
        return isinstance(other, Scenario) and self.__dict__ == other.__dict__

    def __hash__(self) -> int:
        return hash(tuple(self.__dict__.values()))

    @classmethod
    def from_toml(
        cls, path: str | os.PathLike[str], values: Mapping[str, Any] | None = None
    ) -> Self:
        """Read a scenario file.

        Args:
            path: The file. Every path in it, and in `values`, is relative to it.
            values: Keys to override, by their dotted names.
        """
        keys = lower_keys(read_toml(Path(path)), path)
        follow_move(keys, Path(path))
        if "provenance" in keys and isinstance(keys.get("rules"), dict):
            keys["rules"] = _beyond_preset(keys["rules"])
        for name, value in (values or {}).items():
            _assign(keys, name, value, path)
        anchor_paths(keys, Path(path).absolute().parent)
        try:
            return cls.from_dict(keys, str(path))
        except InputError as error:
            if error.place not in (values or {}):
                raise
            place = f"{error.place} as overridden"  # The file's own value may be fine.
            raise InputError(path, error.cause, error.remedy, place) from None

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any], source: str = "scenario") -> Self:
        """Build a scenario from nested keys, as in the file.

        Args:
            keys: A mapping for each section, such as `{"battery": {"power_mw": 10, ...}}`.
            source: What errors call it.
        """
        saved = keys.get("provenance")
        if isinstance(saved, dict) and str(saved.get("format", FORMAT)) != str(FORMAT):
            cause = f"it has format {saved['format']}, and this release reads format {FORMAT}"
            raise InputError(source, cause, "Upgrade hertzbank.", "provenance.format")
        scenario = validate(cls, {"battery": {}, **keys}, source)
        scenario._source = source  # noqa: SLF001 - The class finishes its own instance.
        return scenario

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A checked copy with other values.

        Args:
            values: By their dotted names, such as `{"battery.energy_mwh": 30}`.
        """
        source, keys = source_of(self), dict(self.__dict__)
        for name, value in values.items():
            _assign(keys, name, value, source)
        return self.from_dict(keys, source)

    def to_toml(self, folder: str | os.PathLike[str] | None = None) -> str:
        """The text of a file with every key and its value. A URL loses its password and tokens.

        Args:
            folder: Paths inside it are written relative to it. All others become absolute.
        """
        import tomli_w

        keys = self.model_dump(exclude_none=True)
        for holder, key in paths_in(keys):
            if "://" not in holder[key]:
                path = Path(holder[key]).absolute()
                if folder is not None and path.is_relative_to(Path(folder).absolute()):
                    path = path.relative_to(Path(folder).absolute())
                holder[key] = path.as_posix()
        return tomli_w.dumps(hide_secrets(keys))


ScenarioSource = Scenario | str | os.PathLike[str]


def open_scenario(
    source: ScenarioSource,
    varied: Mapping[str, Sequence[Any]] | None = None,
    values: Mapping[str, Any] | None = None,
) -> Scenario:
    """A scenario as it is, or from its file, which may leave out the keys that are `varied`."""
    if isinstance(source, Scenario):
        return source
    if not isinstance(source, str | os.PathLike):
        cause = f"it is a {type(source).__name__}, not a Scenario"
        raise InputError("scenario", cause, "Give a file's path, or use Scenario.from_dict.")
    varied, values = varied or {}, values or {}
    try:
        return Scenario.from_toml(source, values)
    except InputError as error:
        fault = error
    ends = [(each[0], each[-1], each[len(each) // 2]) for each in varied.values()]
    for picked in islice(product(*ends), _STAND_INS_TRIED) if varied else ():
        try:
            return Scenario.from_toml(source, {**values, **dict(zip(varied, picked, strict=True))})
        except InputError as error:
            fault = error if fault.place.split(" ")[0] in varied else fault
    raise fault


def source_of(scenario: Scenario) -> str:
    """The file that errors about this scenario name."""
    return (scenario.__pydantic_private__ or {})["_source"]


def settings_of(scenario: Scenario) -> dict[str, Any]:
    """Every key that has a value, by its dotted name."""
    sections = scenario.model_dump(exclude={"provenance"}, exclude_none=True)
    return {f"{name}.{key}": value for name in sections for key, value in sections[name].items()}


def implied_settings(scenario: Scenario) -> dict[str, Any]:
    """By its dotted name, the value that a key has if it is left out."""
    rules = Rules(preset=scenario.rules.preset).model_dump(exclude={"preset"})
    battery = Battery(power_mw=1, energy_mwh=1).model_dump(exclude={"power_mw", "energy_mwh"})
    sections = {"battery": battery, "rules": rules, "strategy": Strategy().model_dump()}
    sections["reserves"] = Reserves().model_dump()
    sections["costs"] = Costs().model_dump(mode="json")
    return {f"{name}.{key}": value for name in sections for key, value in sections[name].items()}


def files_of(scenario: Scenario) -> list[str]:
    """The scenario's own file, and every path in it."""
    paths = [path for key, value in settings_of(scenario).items() for path in paths_of(key, value)]
    return [source_of(scenario), *paths]


def split_key(name: str, source: object) -> tuple[str, str]:
    """The section and key of a dotted name, which must exist."""
    section, _, key = name.strip().lower().partition(".")
    if section not in Scenario.model_fields:
        raise unknown_key(Scenario, (), section, source)
    if not key:
        raise InputError(source, f"{section} is a section, not a key", f"Write {section}.KEY.")
    if section in _TABLES and (table := key.partition(".")[0]) != key:
        remedy = f"Give the whole table, as in {section}.{table}='{_TABLES[section]}'."
        raise InputError(source, "a key inside a table cannot be set", remedy, name.strip())
    if key not in section_class(section).model_fields:
        raise unknown_key(Scenario, (section,), key, source)
    return section, key


@cache
def section_class(name: str) -> type[BaseModel]:
    """The class of a scenario's section. Cached, since a sweep asks for each row."""
    return models_in(Scenario.model_fields[name].annotation)[0]


def annotation_of(name: str) -> Any:
    """The type of a dotted key."""
    section, key = split_key(name, "")
    return section_class(section).model_fields[key].annotation


def takes_text(name: str) -> bool:
    """Whether a dotted key is a path or a name, so that `2025` is no number there."""
    kinds = get_args(annotation_of(name)) or [annotation_of(name)]
    return any(kind is str or get_args(kind)[:1] == (str,) for kind in kinds)


def parse_value(text: str) -> Any:
    """A value as typed on the command line: TOML if it is that, otherwise plain text."""
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    if re.fullmatch(NUMBER, text):  # TOML knows neither .5 nor 05.
        return int(text) if text.strip().isdigit() else float(text)
    return {"true": True, "false": False}.get(text.strip().lower(), text.strip())


def parse_settings(settings: Iterable[str] | None) -> dict[str, Any]:
    """The values of `--set section.key=value` options, each for a key of a scenario."""
    values = {}
    for typed_name, text in _settings(settings):
        name, value = ".".join(split_key(typed_name, "--set")), parse_value(text)
        is_text = takes_text(name) and not isinstance(value, str | list | dict)
        values[name] = text.strip() if is_text else value
    return values


def split_settings(settings: Iterable[str] | None) -> dict[str, Any]:
    return {name: parse_value(text) for name, text in _settings(settings)}


def _settings(settings: Iterable[str] | None) -> Iterator[tuple[str, str]]:
    for setting in settings or ():
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError("--set", f"{setting!r} has no value", "Write section.key=value.")
        yield name, text


def _beyond_preset(rules: dict[str, Any]) -> dict[str, Any]:
    """A saved scenario spells out every rule, which would leave another preset nothing to set."""
    implied = {key: Rules.model_fields[key].default for key in PRESET_KEYS}
    implied |= PRESETS.get(str(rules.get("preset")), {})
    return {key: value for key, value in rules.items() if (key, value) not in implied.items()}


def _assign(keys: dict[str, Any], name: str, value: Any, source: object) -> None:
    section, key = split_key(name, source)
    held = keys.get(section)
    if isinstance(held, Section):
        held = {given: getattr(held, given) for given in held.model_fields_set}
    if held is None or isinstance(held, dict):
        # A copy, because the path in a table of the caller's is about to be rewritten.
        keys[section] = {**(held or {}), key: dict(value) if isinstance(value, dict) else value}


def lower_keys(table: dict[str, Any], source: object) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        name = key.strip().lower()
        if name in lowered:
            raise InputError(source, "this key is given twice", "Keep one of them.", name)
        lowered[name] = (
            lower_keys(value, source) if isinstance(value, dict) and name != "where" else value
        )
    return lowered
