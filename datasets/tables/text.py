"""Bytes to text: the one place that knows about encodings."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any

from hertzbank.datasets.errors import InputError, warn

MAX_WHOLE_FILE_MB = 128

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Turn the operating system's refusal to read `path` into an InputError."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(path, "there is no such file", "Check the path.") from None
    except OSError as error:
        cause = f"it cannot be read ({error.strerror or error})"
        raise InputError(path, cause, "Check the path and its permissions.") from None


@contextmanager
def decoding(source: object, what: str, remedy: str = "Fetch or save it again.") -> Iterator[None]:
    """Blame the file for whatever a library raises on it: each has many errors, and may panic."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit, MemoryError, Warning):
        raise
    except BaseException as error:
        detail = (str(error).strip() or type(error).__name__).splitlines()[0][:120]
        cause = f"the {what} is cut short or damaged ({detail!a})"
        raise InputError(source, cause, remedy) from None


def read_whole(file: IO[bytes], source: object) -> bytes:
    blocks = list(islice(iter(lambda: file.read(1 << 20), b""), MAX_WHOLE_FILE_MB + 1))
    if len(blocks) > MAX_WHOLE_FILE_MB:
        cause = f"it is larger than {MAX_WHOLE_FILE_MB} MB, the limit for such a file"
        raise InputError(source, cause, "Check that it is the file you meant, or split it.")
    return b"".join(blocks)


def read_bytes(path: str | Path) -> bytes:
    with reading(path), Path(path).open("rb") as file:
        return read_whole(file, path)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, from the byte-order mark or from where the zero bytes fall."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and others.count(0) < 0.1 * len(others):
            return encoding
    return None


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("hertzbank.cp1252", _as_windows_1252)


def decode_narrow(data: bytes) -> str:
    """UTF-8 where that is valid, and Windows-1252 elsewhere: an edited file may hold both."""
    return data.decode("utf-8-sig", errors="hertzbank.cp1252")


def decode(data: bytes, source: object) -> str:
    """The text of a whole file, with every line ending as a line feed."""
    encoding = wide_encoding(data)
    text = data.decode(encoding, errors="replace") if encoding else decode_narrow(data)
    if "\0" in text:
        raise not_text(source)
    if not (encoding or text.isascii()):
        _warn_if_garbled(data, text, source)
    return (re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text).rstrip("\x1a")


def _warn_if_garbled(data: bytes, text: str, source: object) -> None:
    """Western words rarely have three accents in a row, but Cyrillic or Chinese come out so."""
    try:
        data.decode()
    except UnicodeDecodeError:
        if word := re.search(r"[^\0-\x7f]{3,20}|(?:[ƒ‚][@-~]){3,10}", text):
            line = text.count("\n", 0, word.start()) + 1
            warn(
                f"{source}, line {line}: it is not UTF-8, and read as Windows-1252 it gives "
                f"{word[0]!r}. If that is garbled, save the file as UTF-8."
            )


def not_text(source: object, place: str = "") -> InputError:
    remedy = "Check that it is the file you meant, or fetch it again."
    return InputError(source, "it is damaged, or is not a text file", remedy, place)


def read_text(path: str | Path) -> str:
    return decode(read_bytes(path), path)


def read_toml(path: str | Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(path, "it is nested too deeply", "Check the brackets.") from None
    except ValueError as error:
        cause, _, place = str(error).removesuffix(")").partition(" (at ")
    number = re.match(r"line (\d+)", place)
    line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
    cause = f"{line.strip()[:80]!r} is not valid TOML ({cause[0].lower()}{cause[1:]})"
    raise InputError(path, cause, _toml_remedy(line), place)


def _toml_remedy(line: str) -> str:
    if "\u00a0" in line:
        return "Replace the no-break space, which copying from a web page leaves, with a plain one."
    if "\\" in line:
        return "Write a Windows path with forward slashes, or in 'single quotes'."
    if re.search("[“”„‘’]", line):
        return 'Use straight quotes: "text".'
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point and no commas: 0.95."
    if re.search(r"=\s*-?[\d.]+\s*%", line):
        return "Write a share as a number from 0 to 1: 0.95."
    return 'Write each key once, as key = value: text in "quotes", numbers bare, true or false.'
