"""The values of a varied key: as typed on the command line, and as a column of the results."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import polars as pl

from hertzbank.datasets.errors import InputError, hide_secrets
from hertzbank.scenario.costs import LIST_KEYS
from hertzbank.scenario.scenario import NUMBER, annotation_of, parse_value, split_key, takes_text

_FORMS = "Write KEY=a,b,c or KEY=start:stop:step, with decimal points."


class Steps(Sequence[float]):
    """Evenly spaced numbers, worked out in decimals: three steps of 0.1 make 0.3."""

    def __init__(self, start: Decimal, step: Decimal, length: int) -> None:
        self._start = start
        self._step = step
        self.length = length
        self._kind = float if start % 1 or step % 1 else int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> Any:
        return self._kind(self._start + range(self.length)[index] * self._step)


def parse_vary(options: Iterable[str]) -> dict[str, Sequence[Any]]:
    """The values of `--vary KEY=VALUES` options."""
    varied: dict[str, Sequence[Any]] = {}
    for option in options:
        name, _, text = option.partition("=")
        key = ".".join(split_key(name, "--vary"))
        if key in varied:
            raise InputError("--vary", "it is varied twice", "Give all its values at once.", key)
        varied[key] = values = parse_values(text, key)
        if takes_text(key) and isinstance(values, list) and not re.search("[\"']", text):
            varied[key] = [part.strip() for part in text.split(",") if part.strip()]
    return varied


def parse_values(text: str, key: str, option: str = "--vary") -> Sequence[Any]:
    forms = _FORMS if option == "--vary" else _FORMS.replace("KEY=", "")
    if re.fullmatch(":".join([NUMBER] * 3), text):
        start, stop, step = (Decimal(part.strip()) for part in text.split(":"))
        if step == 0 or (stop - start) * step < 0:
            cause = f"steps of {step} do not lead from {start} to {stop}"
            raise InputError(option, cause, "The order is start:stop:step.", key)
        return Steps(start, step, int((stop - start) / step) + 1)
    if ":" in text and re.fullmatch(r"[\d\s.,:+-]*", text) and not re.search(r"\d-\d", text):
        raise InputError(option, f"{text!r} is no range", forms, key)
    if isinstance(listed := parse_value(f"[{text}]"), list) and listed:
        is_wrapped = len(listed) == 1 and isinstance(listed[0], list)
        if is_wrapped and key in LIST_KEYS:  # There, [3, 6] is one value, as in the file.
            is_wrapped = any(isinstance(each, list | dict) for each in listed[0])
        return listed[0] if is_wrapped else listed
    if not all(part.strip() for part in text.split(",")):
        raise InputError(option, "a value is missing", forms, key)
    return [parse_value(part) for part in text.split(",")]


def as_column(key: str, values: Sequence[Any]) -> pl.Series:
    """The values in one type. Where they have none in common, each is written as text."""
    given = [value for value in values if value is not None]
    kinds = {type(value) for value in given}
    if kinds and kinds <= {int, float} and not any(2**53 < abs(each) < 1e999 for each in given):
        whole = kinds == {int} and "float" not in str(annotation_of(key))
        return pl.Series(key, values, pl.Int64 if whole else pl.Float64, strict=False)
    if kinds == {datetime} and all(value.tzinfo for value in given):
        return pl.Series(key, values, pl.Datetime("us", "UTC"))
    if kinds == {bool} or kinds == {date}:
        return pl.Series(key, values)
    return pl.Series(key, [_as_text(value) for value in values], pl.String)


def _as_text(value: Any) -> str | None:
    if value is None:
        return None
    return str(value).lower() if isinstance(value, bool) else str(hide_secrets(value))
