"""7z archives. Their members come only in order, so each is visited as soon as it is unpacked."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import IO

import py7zr
from py7zr.io import NullIO, WriterFactory

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.output import scratch, write_scratch
from hertzbank.datasets.tables.text import decoding


class _Member(NullIO):
    def __init__(self, file: IO[bytes], when_whole: Callable[[], None]) -> None:
        self._file, self._when_whole = file, when_whole

    def write(self, data: bytes | bytearray) -> int:
        write_scratch(self._file, data)
        return len(data)

    def close(self) -> None:
        with self._file:
            self._file.seek(0)
            self._when_whole()


def walk_7z(
    name: str,
    file: IO[bytes],
    visit: Callable[[str, IO[bytes]], None],
    spend: Callable[[str, int, int], None],
) -> None:
    class Factory(WriterFactory):
        def create(self, filename: str) -> _Member:
            content = files.enter_context(scratch())
            return _Member(content, lambda: visit(filename, content))

    with decoding(name, "7z archive"), ExitStack() as files, py7zr.SevenZipFile(file) as archive:
        if archive.needs_password():
            raise InputError(name, "the archive needs a password", "Unpack it first.")
        members = archive.list()
        spend(name, sum(member.uncompressed for member in members), len(members))
        archive.extractall(factory=Factory())
