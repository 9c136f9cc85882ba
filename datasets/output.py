"""Writing files so that a failure leaves what was there before."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from hertzbank.datasets.errors import InputError

if TYPE_CHECKING:
    import polars as pl


@contextmanager
def writing(path: object) -> Iterator[None]:
    """Turn the operating system's refusal to write `path` into an InputError."""
    try:
        yield
    except Exception as error:
        # polars reports a full disk as an error of its own.
        if not isinstance(error, OSError) and "(os error" not in str(error):
            raise
        cause = f"it cannot be written ({getattr(error, 'strerror', None) or error})"
        remedy = "Check the path, its permissions and the free space, and close it if it is open."
        raise InputError(path, cause, remedy) from None


def scratch() -> IO[bytes]:
    """A file with no name, which the system removes even after a kill."""
    with writing("the folder for temporary files"):
        return tempfile.TemporaryFile(buffering=0)


def write_scratch(file: IO[bytes], data: Any) -> None:
    rest = memoryview(data).cast("B")
    with writing(tempfile.gettempdir()):
        while len(rest):
            rest = rest[file.write(rest) :]


def sync(path: Path) -> None:
    """Make sure that a file is on the disk before anything depends on it."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def atomic_write(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path to write to; it replaces `path` once the block has ended well."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{secrets.token_hex(6)}.tmp"
    with writing(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            sync(draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def write_folder(out_dir: str | Path, owned_names: Iterable[str]) -> Iterator[Path]:
    """Yield an empty folder to write to; its entries move to `out_dir` once the block ends well.

    Entries of `out_dir` in `owned_names` that were not written again are removed. Others stay.
    """
    folder = Path(out_dir)
    work = folder / f".{secrets.token_hex(6)}.tmp"
    with writing(out_dir):
        is_new = not folder.exists()
        (work / "new").mkdir(parents=True)
        try:
            yield work / "new"
            _publish(work, folder, set(owned_names))
        finally:
            shutil.rmtree(work, ignore_errors=True)
            if is_new:
                with suppress(OSError):
                    folder.rmdir()  # Succeeds only if nothing was published.


def _publish(work: Path, folder: Path, owned_names: set[str]) -> None:
    new, old = work / "new", work / "old"
    old.mkdir()
    for path in new.rglob("*"):
        if path.is_file():
            sync(path)
    written = sorted(path.name for path in new.iterdir())
    replaced = [name for name in sorted({*owned_names, *written}) if (folder / name).exists()]
    # All old entries leave before a new one comes, so that two runs' files never mix.
    moves = [(folder / name, old / name) for name in replaced]
    moves += [(new / name, folder / name) for name in written]
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


def write_csv(frame: "pl.DataFrame", path: str | Path) -> None:
    """Write a CSV file in which a spreadsheet takes no text for a formula."""
    import polars as pl
    import polars.selectors as cs

    formula = r"^(\s*[=+\-@]|[\t\r])"
    texts = cs.by_dtype(pl.String) | cs.categorical() | cs.enum()
    safe = frame.with_columns(texts.cast(pl.String).str.replace(formula, "'${1}"))
    safe.columns = pl.Series(safe.columns, dtype=pl.String).str.replace(formula, "'${1}").to_list()
    with atomic_write(path) as draft:
        safe.write_csv(draft, datetime_format=_stamp_format(safe))


def _stamp_format(frame: "pl.DataFrame") -> str:
    zones = [dtype.time_zone for dtype in frame.dtypes if hasattr(dtype, "time_zone")]
    return "%Y-%m-%dT%H:%M:%S%.f" + ("%:z" if all(zones) else "")
