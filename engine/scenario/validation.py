"""Typed sections of an input file, and one clear error when they are wrong."""

import inspect
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from hertzbank.datasets.errors import InputError, hide_secrets, suggest

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

Model = TypeVar("Model", bound=BaseModel)


def _no_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise InputError("", f"{str(value).lower()} is not a number", "Give a number.")
    return value


Number = Annotated[float, BeforeValidator(_no_truth_value)]
Whole = Annotated[int, BeforeValidator(_no_truth_value)]


class _ClearErrors(ModelMetaclass):
    """Gives a section that is built in Python the same errors as one read from a file."""

    def __call__(cls, *args: Any, **keys: Any) -> Any:
        try:
            return super().__call__(*args, **keys)
        except ValidationError as error:
            raise _explain(cls, error, cls.__name__) from None  # type: ignore[arg-type]


class Section(BaseModel, metaclass=_ClearErrors):
    """Frozen, with no unknown keys and no NaN. A validator may raise `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        return ((key, hide_secrets(value)) for key, value in super().__repr_args__())


def with_inherited_attributes(section: type[Model]) -> type[Model]:
    """List in a section's docstring the keys that its bases document, in the order of its keys."""
    if section.__doc__ is None:  # Python was started with -OO.
        return section
    texts = "\n".join(inspect.cleandoc(base.__doc__ or "") for base in section.__mro__)
    entries = dict(re.findall(r"^    (\w+): (.+(?:\n {8}.+)*)", texts, re.MULTILINE)[::-1])
    lines = [f"    {key}: {entries[key]}" for key in section.model_fields if key in entries]
    summary = texts.partition("Attributes:")[0]
    section.__doc__ = "\n".join([f"{summary}Attributes:", *lines])
    return section


def validate(model: type[Model], keys: Mapping[str, Any], source: object = "") -> Model:
    """Build `model` from `keys`; an error names `source` and the dotted key."""
    try:
        return model.model_validate(keys)
    except ValidationError as error:
        raise _explain(model, error, source) from None


def models_in(annotation: Any) -> list[type[BaseModel]]:
    """The models that a field's type can hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in models_in(part)]


def _follow(model: type[BaseModel], location: Sequence[int | str]) -> tuple[str, list[str]]:
    """The dotted name of `location` without pydantic's union labels, and the keys known there."""
    models, name = [model], ""
    for part in location:
        fields = [each.model_fields[part] for each in models if part in each.model_fields]
        if isinstance(part, int):
            name += f"[{part + 1}]"
        elif fields:
            name += f".{part}"
            models = models_in(fields[0].annotation)
        elif not _is_union_label(part, models):
            name += f".{part}"
    return name.lstrip("."), [key for each in models for key in each.model_fields]


def _is_union_label(part: str, models: Sequence[type[BaseModel]]) -> bool:
    plain = part in {"float", "int", "str", "bool", "constrained-float", "constrained-int"}
    return plain or "[" in part or any(part == each.__name__ for each in models)


def _explain(model: type[BaseModel], error: ValidationError, source: object) -> InputError:
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    faults = error.errors(include_url=False)
    fault = min(faults, key=lambda each: each["type"] != "extra_forbidden")
    if fault["type"] == "extra_forbidden":
        return unknown_key(model, fault["loc"][:-1], str(fault["loc"][-1]), source)
    place, _ = _follow(model, fault["loc"])
    raised = fault.get("ctx", {}).get("error")
    if isinstance(raised, InputError):
        place = ".".join(part for part in (place, raised.place) if part)
        return InputError(source, raised.cause, raised.remedy, place)
    return InputError(source, *_cause_and_remedy(fault), place)


def unknown_key(
    model: type[BaseModel], section: Sequence[int | str], key: str, source: object
) -> InputError:
    """The error for `key` in `section`, with the nearest known key or the key's own section."""
    place, known = _follow(model, section)
    homes = [
        name
        for name, field in model.model_fields.items()
        if any(key in each.model_fields for each in models_in(field.annotation))
    ]
    remedy = f"It belongs in [{homes[0]}]: {homes[0]}.{key}." if homes else suggest(key, known)
    return InputError(source, "unknown key", remedy, f"{place}.{key}".lstrip("."))


def _cause_and_remedy(fault: Any) -> tuple[str, str]:
    kind, value = fault["type"], fault["input"]
    if kind == "missing":
        return "this key is required", "Add it."
    if kind == "value_error":
        return str(fault["ctx"]["error"]), "Correct it."
    if kind == "model_type":
        return f"{value!r} is not a section", "Write it as a [section] with its keys below."
    if kind == "float_parsing" and re.fullmatch(r"\s*-?\d+,\d+\s*", str(value)):
        return f"{value!r} has a comma", "Write numbers with a decimal point and no separators."
    if kind in ("float_parsing", "int_parsing"):
        return f"{value!r} is not a number", "Give a plain number, with no unit."
    wanted = fault["msg"].replace("Input should be", "It must be").rstrip(".")
    return f"{value!r} is not valid here", f"{wanted}."
