"""What a caller hears beside the result: the one error, the one warning, and progress.

No message holds the password or the token of a URL.
"""

import difflib
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

Progress = Callable[[float, float], None]  # Hears the work done, and the work in all.

_FILTERS: ContextVar[tuple[Callable[[str], object], ...]] = ContextVar("filters", default=())

HIDDEN = "***"  # Stands for a secret in a URL.
_SCHEME = r"\b[A-Za-z][A-Za-z0-9+]{1,30}:/"  # One slash, for `Path` makes that of two.
_URL = re.compile(rf"(.*?{_SCHEME}/?)(.*)", re.DOTALL)
_URL_IN_TEXT = re.compile(rf"""{_SCHEME}\S*[^\s.,:;'")\]}}]""")
_NAMES_AN_ACCOUNT = ("abfs://", "abfss://", "hdfs://", "viewfs://", "gs://", "gcs://")
# Options of pyarrow's file systems, which a replay needs. Any other may be part of a signature.
_PLAIN_OPTION = re.compile(
    r"(region|scheme|endpoint_override|allow_bucket_(creation|deletion)|location|project_id"
    r"|retry_limit_seconds|enable_tls|credential_kind|(blob|dfs)_storage_authority|tenant_id"
    r"|client_id|user|replication|buffer_size|default_block_size|use_mmap)(=((?!%40)[^@?])*)?"
)


def split_secrets(url: str) -> tuple[str, list[str]]:
    """A URL with `HIDDEN` for its login and its tokens, and those. A path stays as it is."""
    if not (match := _URL.fullmatch(url)):
        return url, []
    scheme, rest = match.groups()
    host = re.split("[/?#]", rest)[0]
    # A password may hold a slash that nobody has escaped, so it runs to the last @.
    has_password = ":" in host.partition("@")[0] and not re.fullmatch(r"[A-Za-z]:|\[.*", host)
    if has_password and "@" in rest:
        login = rest.rpartition("@")[0]
    elif has_password and not re.fullmatch(r"[^:]*:\d*", host):  # No port: it has been cut short.
        return scheme + HIDDEN, [rest]
    else:
        login = "" if scheme.endswith(_NAMES_AN_ACCOUNT) else host.rpartition("@")[0]
    if "?" in login:  # The @ may as well lie inside a token.
        return scheme + HIDDEN, [login, rest.rpartition("@")[2]]
    place, *query = re.split("[?#]", rest.removeprefix(login), maxsplit=1)
    options = [option for option in "".join(query).split("&") if option]
    tokens = [option for option in options if not _PLAIN_OPTION.fullmatch(option)]
    shown = "&".join([each for each in options if each not in tokens] + [HIDDEN] * bool(tokens))
    shown = scheme + HIDDEN * bool(login) + place + f"?{shown}" * bool(shown)
    return (shown, [login] * bool(login) + tokens) if login or tokens else (url, [])


def hide_secrets(value: Any) -> Any:
    """A key's value, or a table of them, as it may be shown and saved."""
    if isinstance(value, dict):
        return {key: hide_secrets(each) for key, each in value.items()}
    return split_secrets(value)[0] if isinstance(value, str) and "://" in value else value


def hide_in_text(text: str) -> str:
    return _URL_IN_TEXT.sub(lambda url: split_secrets(url[0])[0], text)


class InputError(ValueError):
    """Input that cannot be used: which file, where in it, why, and what to do.

    Attributes:
        source: The file, or the argument.
        cause: What is wrong.
        remedy: What to do.
        place: The line or the key, if there is one.
    """

    def __init__(self, source: object, cause: str, remedy: str, place: str = "") -> None:
        super().__init__(*map(hide_in_text, (hide_secrets(str(source)), cause, remedy, place)))
        self.source, self.cause, self.remedy, self.place = self.args

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.source, self.place) if part)
        text = f"{self.cause.rstrip('.')}. {self.remedy}"
        return f"{where}: {text}" if where else text


class InputWarning(UserWarning):
    """Input that was used, but that the user should know about."""


def warn(message: str) -> None:
    message = hide_in_text(message)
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
