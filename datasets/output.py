"""Writing files so that a failure leaves what was there before."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from hertzbank.datasets.errors import InputError

if TYPE_CHECKING:
    import polars as pl

DRAFTS = ".hertzbank-*.tmp"  # A kill may leave one behind.
FORMULA = r"(\s*[=+\-@]|[\t\r])"  # A spreadsheet takes text that begins so for a formula.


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
    draft = target.parent / DRAFTS.replace("*", secrets.token_hex(6))
    with writing(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            sync(draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_csv(frame: "pl.DataFrame", target: Path | IO[bytes]) -> None:
    """Write CSV in which a spreadsheet takes no text for a formula."""
    import polars as pl
    import polars.selectors as cs

    formula = f"^{FORMULA}"
    texts = cs.by_dtype(pl.String) | cs.categorical() | cs.enum()
    safe = frame.with_columns(texts.cast(pl.String).str.replace(formula, "'${1}"))
    safe.columns = pl.Series(safe.columns, dtype=pl.String).str.replace(formula, "'${1}").to_list()
    zones = [dtype.time_zone for dtype in frame.dtypes if hasattr(dtype, "time_zone")]
    safe.write_csv(target, datetime_format="%Y-%m-%dT%H:%M:%S%.f" + ("%:z" if all(zones) else ""))
