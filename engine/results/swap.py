"""Exchanging files in a folder, so that a failure or a kill leaves all the old ones or all the new.

The folder may hold a user's files, so it cannot be renamed as a whole. A journal names the moves
before they begin, and is removed once all are made. Whoever finds a journal takes them back.
"""

import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.output import DRAFTS, atomic_write, sync, writing

_NEW, _OLD, _JOURNAL = (f".hertzbank-saving/{name}" for name in ("new", "old", "journal.json"))


def inside(folder: Path, name: str) -> Path:
    """A name from a saved file, which must not lead out of its folder."""
    if Path(name).anchor or ".." in Path(name).parts:
        raise InputError(folder, f"it names {name!r}, which lies outside it", "Use another folder.")
    return folder / name


@contextmanager
def holding(folder: Path, wait: bool = True) -> Iterator[None]:
    """Keep other writers out, and clear what a killed one has left. Its lock died with it."""
    from filelock import FileLock, Timeout

    # The file stays, and the next to save here may be another user.
    lock = FileLock(folder / ".hertzbank.lock", mode=0o666, blocking=wait)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            remedy = "Wait until it has ended, or choose another folder."
            raise InputError(folder, "another sweep is running in it", remedy) from None
    try:
        with writing(folder):
            _take_back(folder)
            for draft in folder.glob(DRAFTS):
                draft.unlink()
        yield
    finally:
        lock.release()


def settle(folder: Path) -> None:
    """Before reading: take back the moves of a writer that was killed among them."""
    if (folder / _JOURNAL).exists():
        with holding(folder):
            pass


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """In a folder that is held: an empty one to write to, and then to `swap` in."""
    with writing(folder):
        try:
            (folder / _NEW).mkdir(parents=True)
            yield folder / _NEW
        finally:
            _take_back(folder)


def swap(folder: Path, leaving: Sequence[str], coming: Sequence[str]) -> None:
    """All old files leave before a new one comes, so that two results' files never mix."""
    for name in coming:
        sync(folder / _NEW / name)
    with atomic_write(folder / _JOURNAL) as journal:
        journal.write_text(json.dumps([leaving, coming]), "utf-8")
    for source, target in _moves(folder, leaving, coming):
        _move(folder, source, target)
    (folder / _JOURNAL).unlink()


def _moves(folder: Path, leaving: Sequence[str], coming: Sequence[str]) -> list[tuple[Path, Path]]:
    out = [(inside(folder, name), folder / _OLD / name) for name in leaving]
    return out + [(folder / _NEW / name, inside(folder, name)) for name in coming]


def _move(folder: Path, source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
    with suppress(OSError):  # Stops at the first folder that still holds anything.
        for parent in source.relative_to(folder).parents[:-1]:
            (folder / parent).rmdir()


def _take_back(folder: Path) -> None:
    if (journal := folder / _JOURNAL).exists():
        for source, target in reversed(_moves(folder, *json.loads(journal.read_bytes()))):
            if target.exists() and not source.exists():
                _move(folder, target, source)
        journal.unlink()
    shutil.rmtree(journal.parent, ignore_errors=True)
