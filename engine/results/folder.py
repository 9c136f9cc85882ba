"""The one way in which any result is saved. It replaces only files that an earlier save wrote.

A save lists its files, each with a checksum. A file that is not on the list, or that no longer
has its checksum, is the user's.
"""

import json
import os
import zlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ClassVar, Self

from hertzbank.datasets.errors import InputError, unwarned, warn
from hertzbank.datasets.output import writing
from hertzbank.datasets.tables.text import decoding
from hertzbank.results.files import REPORT, SCENARIO, WORKBOOK, Draft, Saved, is_our_report
from hertzbank.results.swap import holding, inside, settle, staging, swap

Folder = str | os.PathLike[str]
_REPORTS = (REPORT, WORKBOOK)


class AnyResult(ABC):
    """A kind of result says how it is written and read; all the rest is the same for all."""

    _KIND: ClassVar[str]
    _FILES: ClassVar[tuple[str, ...]]  # Those that it always writes, its summary first.
    _FIELDS: ClassVar[frozenset[str]] = frozenset({"kind", "format"})  # They tell its summary.

    def save(self, folder: Folder) -> None:
        """Write the result to a folder, in place of an earlier one of its kind.

        Args:
            folder: Where to write it. See docs/saving.md.
        """
        with saving(folder, type(self), self._inputs()) as draft:
            self._write(draft)

    @abstractmethod
    def _inputs(self) -> Sequence[Folder]:
        """The files that it was made from, which saving must leave alone."""

    @abstractmethod
    def _write(self, draft: Draft) -> None: ...

    @classmethod
    @abstractmethod
    def _read(cls, saved: Saved) -> Self: ...

    @classmethod
    def _touch_files(cls, saved: Saved) -> None:
        """Ask for each file of the result. Format 1 has no list, and owns just these."""
        cls._read(saved)

    @classmethod
    def _is_in(cls, folder: Path) -> bool:
        with suppress(OSError, ValueError, TypeError):
            fields = {**json.loads((folder / cls._FILES[0]).read_bytes())}
            return fields.keys() >= cls._FIELDS and fields.get("kind", cls._KIND) == cls._KIND
        return cls._FILES[0] in (listed(folder, cls) or ()) and (folder / cls._FILES[0]).exists()


def _list_name(kind: type[AnyResult]) -> str:
    return f".hertzbank-{kind._KIND}.json"


def listed(folder: Path, kind: type[AnyResult]) -> dict[str, str] | None:
    """Each file that the last save of this kind wrote, with its checksum."""
    with suppress(OSError, ValueError, TypeError):
        return {**json.loads((folder / _list_name(kind)).read_bytes())}
    return None


def _checksum(path: Path) -> str:
    if path.is_symlink() or not path.is_file():
        return ""
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
        return f"{file.tell()}:{checksum:08x}"


def _owned(folder: Path, kind: type[AnyResult], inputs: Collection[Folder]) -> dict[str, str]:
    """The files of the earlier result that are still as it wrote them."""
    if (files := listed(folder, kind)) is not None:
        now = {name: _checksum(inside(folder, name)) for name in files}
        # An edited scenario that is run into its own folder is written anew, with its edits.
        is_run = now.get(SCENARIO) and _is_among(folder / SCENARIO, inputs)
        if is_run and b"[provenance]" in (folder / SCENARIO).read_bytes():
            files[SCENARIO] = now[SCENARIO]
        return {name: was for name, was in files.items() if now[name] == was}
    with suppress(InputError), unwarned():
        if kind._is_in(folder):
            with decoding(folder, "saved result"):
                kind._touch_files(saved := Saved(folder, set()))
            return {path.relative_to(folder).as_posix(): _checksum(path) for path in saved.used}
    return {}


def _refuse_others(
    folder: Path, kind: type[AnyResult], names: Iterable[str], owned: Collection[str]
) -> None:
    wanted = {Path(name) for name in names if name not in owned}
    wanted |= {each for path in wanted for each in path.parents if not (folder / each).is_dir()}
    if not (taken := sorted(each.as_posix() for each in wanted if os.path.lexists(folder / each))):
        return
    cause = f"the results would replace its {taken[0]}, which is no part of a whole earlier result"
    if taken[0] in (listed(folder, kind) or ()):
        cause = f"its {taken[0]} was edited or damaged after it was saved, and would be replaced"
    for other in AnyResult.__subclasses__():
        if other is not kind and set(taken) & set(other._FILES) and other._is_in(folder):
            cause = f"it holds the results of `hertzbank {other._KIND}`"
    raise InputError(folder, cause, f"Choose another folder, or move {', '.join(taken)} away.")


def _is_among(path: Path, others: Iterable[Folder]) -> bool:
    return os.path.realpath(path) in map(os.path.realpath, others)


def _spare_inputs(folder: Path, leaving: Iterable[str], inputs: Collection[Folder]) -> None:
    for name in leaving:
        if name != SCENARIO and _is_among(folder / name, inputs):
            cause = f"the results would replace {name}, from which they are made"
            raise InputError(folder, cause, "Choose another folder.")


def check_folder(
    folder: Folder | None, kind: type[AnyResult], inputs: Sequence[Folder], more: Iterable[str] = ()
) -> None:
    """Before the work: refuse a folder that saving is sure to refuse. `more` files are wanted."""
    if folder is None or not os.path.lexists(folder):
        return
    with writing(folder := Path(folder)):
        if not folder.is_dir():
            raise InputError(folder, "it is a file, not a folder", "Choose another folder.")
        settle(folder)
        owned = _owned(folder, kind, inputs)
        _refuse_others(folder, kind, [*kind._FILES, *more], owned)
        _spare_inputs(folder, owned, inputs)


@contextmanager
def saving(folder: Folder, kind: type[AnyResult], inputs: Sequence[Folder]) -> Iterator[Draft]:
    """Yield a draft to write to. Its files replace the earlier result once the block ends well."""
    check_folder(folder, kind, inputs)
    with holding(Path(folder)), replacing(Path(folder), kind, inputs) as draft:
        yield draft


@contextmanager
def replacing(
    folder: Path, kind: type[AnyResult], inputs: Sequence[Folder] = (), adding: bool = False
) -> Iterator[Draft]:
    """`saving`, in a folder that is held. With `adding`, the result's other files stay."""
    with staging(folder) as stage:
        yield Draft(stage, Path(os.path.abspath(folder)))  # noqa: PTH100
        paths = sorted(path for path in stage.rglob("*") if path.is_file())
        files = {path.relative_to(stage).as_posix(): _checksum(path) for path in paths}
        owned = _owned(folder, kind, inputs)
        _refuse_others(folder, kind, files, owned)
        leaving = [name for name in owned if name in files or not adding]
        _spare_inputs(folder, leaving, inputs)
        if not adding:  # A report must never describe an earlier result.
            scenarios = [Path(name) for name in owned if Path(name).name == SCENARIO]
            reports = [(each.parent / name).as_posix() for each in scenarios for name in _REPORTS]
            leaving += [name for name in reports if is_our_report(folder / name)]
            for name in (listed(folder, kind) or {}).keys() - owned.keys():
                if (folder / name).exists():
                    warn(f"{folder / name} was edited, so it stays. It is of the earlier result.")
        (stage / _list_name(kind)).write_text(json.dumps(owned | files if adding else files))
        leaving += [_list_name(kind)] * (folder / _list_name(kind)).exists()
        # The summary leaves first and comes last: where it is, so is all of its result.
        summary = kind._FILES[0]
        coming = sorted([*files, _list_name(kind)], key=summary.__eq__)
        swap(folder, sorted(leaving, key=summary.__ne__), coming)
