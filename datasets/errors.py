"""What a caller hears beside the result: the one error, the one warning, and progress."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Progress = Callable[[float, float], None]  # Hears the work done, and the work in all.

_FILTERS: ContextVar[tuple[Callable[[str], object], ...]] = ContextVar("filters", default=())


class InputError(ValueError):
    """Input that cannot be used: which file, where in it, why, and what to do."""

    def __init__(self, source: object, cause: str, remedy: str, place: str = "") -> None:
        super().__init__(str(source), cause, remedy, place)
        self.source, self.cause, self.remedy, self.place = str(source), cause, remedy, place

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.source, self.place) if part)
        text = f"{self.cause.rstrip('.')}. {self.remedy}"
        return f"{where}: {text}" if where else text


class InputWarning(UserWarning):
    """Input that was used, but that the user should know about."""


def warn(message: str) -> None:
    if all(passes(message) for passes in _FILTERS.get()):
        warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def filtered_warnings(passes: Callable[[str], object]) -> Iterator[None]:
    """In this thread, give only the warnings that `passes`. A list's `append` collects them all."""
    token = _FILTERS.set((passes, *_FILTERS.get()))
    try:
        yield
    finally:
        _FILTERS.reset(token)


def unwarned() -> AbstractContextManager[None]:
    return filtered_warnings(lambda message: False)


def each_warning_once() -> AbstractContextManager[None]:
    seen: set[str] = set()

    def is_new(message: str) -> bool:
        new = message not in seen
        seen.add(message)
        return new

    return filtered_warnings(is_new)


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(name.lower(), names, n=1)
    return f"Did you mean {nearest[0]}?" if nearest else f"Use one of: {', '.join(names)}."
