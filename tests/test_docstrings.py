"""The public interface documents each argument and field, and each quantity with its unit."""

import inspect
import re
from typing import Annotated, Literal, get_args, get_origin

import pytest
from public_interface import fields_of, members_of, public_objects

# A name that ends in a unit must be documented with that one. The longest ending counts.
UNIT_OF_ENDING = {
    "_per_mw_year": "currency/MW/year",
    "_per_mwh": "currency/MWh",
    "_per_mw": "currency/MW",
    "_mw": "MW",
    "_mwh": "MWh",
    "_hz": "Hz",
    "_mhz": "mHz",
    "_s": "s",
    "_seconds": "s",
    "_minutes": "minutes",
    "_h": "hours",
    "_hours": "hours",
    "_years": "years",
    "_c": "°C",
}
UNITS = {*UNIT_OF_ENDING.values(), "currency/MW/h", "MW per MW of FCR", "days", "count", "no unit"}


def is_numeric(annotation):
    """Whether it can be a number or a list of them. A function that takes some is none."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return any(type(part) in (int, float) for part in parts)
    if origin is Annotated:
        return is_numeric(parts[0])
    if getattr(origin, "__name__", "") == "Callable":
        return False
    name = getattr(annotation, "__name__", "")
    return name in ("int", "float", "float64") or any(map(is_numeric, parts))


def entries(docstring, heading):
    """The names under a heading, each with its text."""
    section = re.search(rf"^{heading}:\n((?:    .*\n?)+)", docstring, re.MULTILINE)
    return re.findall(r"^    (\w+): (.+(?:\n {8}.+)*)", section[1] if section else "", re.MULTILINE)


def arguments_of(function):
    parameters = inspect.signature(function).parameters
    return {name: each.annotation for name, each in parameters.items() if name != "self"}


def cases():
    """A docstring, a heading in it, and the type of each name that belongs under that."""
    for value in public_objects().values():
        name = value.__name__
        if not inspect.isclass(value):
            yield pytest.param(value.__doc__, "Args", arguments_of(value), id=name)
            continue
        yield pytest.param(value.__doc__, "Attributes", fields_of(value), id=name)
        for key in members_of(value):
            member = function = getattr(value, key)
            if isinstance(member, property):  # It may give something to call, as a sweep's `plot`.
                gives = member.fget.__annotations__["return"]
                is_called = "__call__" in getattr(gives, "__dict__", ())
                function = gives.__call__ if is_called else member.fget
            yield pytest.param(member.__doc__, "Args", arguments_of(function), id=f"{name}.{key}")


def faults(docstring, heading, types):
    if not docstring:
        return ["no docstring"]
    documented = entries(inspect.cleandoc(docstring), heading)
    if (names := [name for name, _ in documented]) != list(types):
        return [f"{heading} lists {names}, and not {list(types)}"]
    return [
        f"{name} does not end in its [unit]"
        for name, text in documented
        if is_numeric(types[name]) and not has_unit(name, text)
    ]


def has_unit(name, text):
    if not (unit := re.search(r"\[([^]]+)\]$", text)):
        return False
    if ending := max(filter(name.endswith, UNIT_OF_ENDING), key=len, default=None):
        return unit[1] == UNIT_OF_ENDING[ending]
    return bool(re.search("^share |cycles", unit[1])) or set(unit[1].split(" or ")) <= UNITS


@pytest.mark.parametrize(("docstring", "heading", "types"), list(cases()))
def test_each_name_is_documented_and_each_quantity_has_its_unit(docstring, heading, types):
    assert not faults(docstring, heading, types)


@pytest.mark.parametrize(
    ("lines", "passes"),
    [
        ("power_mw: The rating. [MW]", True),
        ("power_mw: The\n        rating. [MW]", True),
        ("power_mw: The rating.", False),
        ("power_mw: The rating. [MWh]", False),
        ("energy_mwh: The energy. [MWh]", False),
        ("power_mw: The rating. [MW]\n    gone: No more.", False),
    ],
)
def test_the_check_finds_faults(lines, passes):
    found = faults(f"Run.\n\nArgs:\n    {lines}\n", "Args", {"power_mw": float | None})
    assert (not found) == passes
