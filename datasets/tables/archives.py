"""Paths, folders, globs and archives to open files. Nothing is unpacked under its own name."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.output import scratch, write_scratch
from hertzbank.datasets.tables.text import decoding, reading
from hertzbank.datasets.tables.workbooks import is_workbook

MAX_NESTING = 4
MAX_MEMBERS = 100_000
MAX_EXPANSION = 500
"""Times the packed size, all layers together. Frequency as text packs about ten to one."""
FREE_EXPANSION_BYTES = 128 << 20

_STREAMS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_SEVEN_ZIP = b"7z\xbc\xaf"
_NOT_DATA = re.compile(
    r"\.(pdf|md|html?|docx?|rtf|png|jpe?g|svg|toml|py|ipynb|log|ini|db|sha256|md5)$"
    r"|^(read_?me|licen[cs]e|lies_?mich|lisez)"
)

Visit = Callable[[str, IO[bytes]], None]
"""Takes a file's name and its content, which can be read again from the start."""


def is_aside(name: str) -> bool:
    """Whether a file found in a folder or an archive is hidden, or is plainly no table."""
    parts = PurePosixPath(name.replace("\\", "/").lower()).parts
    hidden = any(part.startswith((".", "~$", "__macosx")) and part != ".." for part in parts)
    return hidden or not parts or _NOT_DATA.search(parts[-1]) is not None


def is_archive(data: bytes, source: object) -> bool:
    if not data.startswith(b"PK\3\4"):
        return data.startswith((*_STREAMS, _SEVEN_ZIP))
    with decoding(source, "workbook"):
        return not is_workbook(zipfile.ZipFile(io.BytesIO(data)))


def find_files(sources: Iterable[str | Path]) -> list[Path]:
    """Every file meant by these paths, folders and globs, once."""
    found: dict[str, Path] = {}
    for source in sources:
        with reading(source):
            files = list(_files(Path(source).expanduser()))
        if not files:
            raise InputError(source, "it holds or matches no data files", "Check the path.")
        for file in files:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def _files(path: Path) -> Iterator[Path]:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a glob under Windows)
        inside = (file for file in sorted(path.rglob("*")) if file.is_file())
        yield from (file for file in inside if not is_aside(str(file.relative_to(path))))
    elif os.path.lexists(path) or not re.search(r"[*?\[]", str(path)):
        path.stat()
        yield path
    else:
        root = next(parent for parent in path.parents if os.path.isdir(parent))  # noqa: PTH112
        pattern = str(path.relative_to(root))
        for match in sorted(glob.glob(pattern, root_dir=root, recursive=True)):  # noqa: PTH207
            if not is_aside(match):
                yield from _files(root / match)


class Unpacker:
    """Visits every file inside one file, within the limits on nesting and expansion."""

    def __init__(self, visit: Visit, packed_bytes: int) -> None:
        self._visit = visit
        self._bytes_left = max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed_bytes)
        self._members_left = MAX_MEMBERS

    def walk(self, name: str, file: Any, depth: int = 0) -> None:
        head = file.read(8)
        file.seek(0)
        stream = next((way for mark, way in _STREAMS.items() if head.startswith(mark)), None)
        if not (stream or head.startswith((b"PK\3\4", b"PK\5\6", _SEVEN_ZIP, b"PAR1"))):
            return self._visit(name, file)
        if depth >= MAX_NESTING and not head.startswith(b"PAR1"):
            cause = f"archives are nested deeper than the limit of {MAX_NESTING}"
            raise InputError(name, cause, "Unpack the outer ones first.")
        if stream:
            return self.walk(name, _Unpacked(name, stream(file), self.spend), depth + 1)
        if isinstance(file, _Unpacked):  # What follows jumps about, which a stream does slowly.
            with scratch() as copy:
                while block := file.read(1 << 20):
                    write_scratch(copy, block)
                copy.seek(0)
                return self.walk(name, copy, depth)
        if head.startswith(b"PAR1"):
            return self._visit(name, file)
        return (self._walk_zip if head.startswith(b"PK") else self._walk_7z)(name, file, depth + 1)

    def spend(self, name: str, size_bytes: int, members: int = 0) -> None:
        self._bytes_left -= size_bytes
        self._members_left -= members
        if self._bytes_left < 0:
            cause = f"it unpacks to more than {MAX_EXPANSION} times its size, which is the limit"
            raise InputError(name, cause, "If it is what you meant, unpack it first.")
        if self._members_left < 0:
            cause = f"it holds more than the limit of {MAX_MEMBERS:,} files"
            raise InputError(name, cause, "If it is what you meant, unpack it first.")

    def _walk_zip(self, name: str, file: IO[bytes], depth: int) -> None:
        with decoding(name, "zip archive"):
            archive = zipfile.ZipFile(file)
        if is_workbook(archive):
            file.seek(0)
            return self._visit(name, file)
        members = [m for m in archive.infolist() if not (is_aside(m.filename) or m.is_dir())]
        self.spend(name, sum(member.file_size for member in members), len(members))
        for member in sorted(members, key=lambda member: member.filename):
            inner = _inner_name(name, member.filename)
            if member.flag_bits & 1:
                raise InputError(name, "the archive needs a password", "Unpack it first.")
            with decoding(inner, "zip archive"):
                content = archive.open(member)
            with content:
                self.walk(inner, _Unpacked(inner, content), depth)

    def _walk_7z(self, name: str, file: IO[bytes], depth: int) -> None:
        from hertzbank.datasets.tables.sevenzip import walk_7z

        def visit(member: str, content: IO[bytes]) -> None:
            if not is_aside(member):
                self.walk(_inner_name(name, member), content, depth)

        walk_7z(name, file, visit, self.spend)


def _inner_name(archive: str, member: str) -> str:
    return f"{archive} > {member if member.isprintable() else ascii(member)}"


class _Unpacked:
    """A decompressing stream whose faults are InputErrors, and whose size is charged once."""

    def __init__(self, name: str, file: Any, spend: Callable[[str, int], None] | None = None):
        self._name, self._file, self._spend, self._charged = name, file, spend, 0

    def read(self, size: int | None = -1) -> bytes:
        with decoding(self._name, "archive"):
            data = self._file.read(size)
        if self._spend and self._file.tell() > self._charged:
            self._spend(self._name, self._file.tell() - self._charged)
            self._charged = self._file.tell()
        return data

    def seek(self, offset: int, whence: int = 0) -> int:
        with decoding(self._name, "archive"):
            return self._file.seek(offset, whence)
