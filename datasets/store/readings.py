"""One version of each input for a whole analysis, however many runs it makes."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from hertzbank.datasets.errors import InputError

Read = TypeVar("Read")
Readings = dict[Hashable, Any]

_CURRENT: ContextVar[Readings | None] = ContextVar("readings", default=None)


class _Changed(Exception):
    """No InputError yet, for a sweep would put that in a row and go on."""


@contextmanager
def reading_once(readings: Readings | None = None) -> Iterator[Readings]:
    """Be one analysis: part of the one under way, or else of that which yielded `readings`."""
    if (current := _CURRENT.get()) is not None:
        yield current
        return
    token = _CURRENT.set(readings := {} if readings is None else readings)
    try:
        yield readings
    except _Changed as changed:
        cause = "it has changed since the analysis began, and results would mix both versions"
        raise InputError(changed, cause, "Run it again, and edit only a copy meanwhile.") from None
    finally:
        _CURRENT.reset(token)


def once(key: Hashable, read: Callable[[], Read]) -> Read:
    """What `read` first gave in this analysis. Outside any, it is simply called."""
    if (readings := _CURRENT.get()) is None:
        return read()
    return readings[key] if key in readings else readings.setdefault(key, read())


def first_version(path: str | Path, version: Callable[[str], Read]) -> Read:
    """What `version` said of a file when this analysis first met it."""
    return once((version, Path(path).absolute()), lambda: version(str(path)))


@contextmanager
def unchanged(path: str | Path, version: Callable[[str], object]) -> Iterator[None]:
    """Stop the analysis if the block has read another version of the file than its first."""
    if _CURRENT.get() is None:
        yield
        return
    first = first_version(path, version)
    try:
        yield
    finally:  # Also after an error, which a half-written file would give.
        if version(str(path)) != first:
            raise _Changed(path)
