"""numba's cache on disk, where a damaged file is a miss and a failed write stops nothing."""

import io
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

_CHECKSUM_BYTES = 4


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content, 1).to_bytes(_CHECKSUM_BYTES)  # From 0, four zeros would pass.


def _is_whole(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return content[-_CHECKSUM_BYTES:] == _checksum(content[:-_CHECKSUM_BYTES])


class _CheckedFiles(IndexDataCacheFile):
    """Each ends in a checksum, which pickle ignores: damaged machine code would load, and run."""

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[IO[bytes]]:
        yield (content := io.BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + _checksum(content.getvalue()))

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    # The index is written first. If the data then fail, it points at another signature's code.
    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        super().__init__(function)
        self._folder = folder
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # The folder is named for the sources. numba would add closures, which differ by process.
        return sig, codegen.magic_tuple()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            cause = f"compiled kernels cannot be kept there ({error.strerror})"
            remedy = "Make room, or name another folder in HERTZBANK_CACHE_DIR."
            message = f"{self._folder}: {cause}, so the next run compiles again. {remedy}"
            warnings.warn(message, RuntimeWarning, stacklevel=1)


def open_cache(function: Callable[..., Any], folder: Path | None) -> Any:
    """The cache of `function` in `folder`, or one that keeps nothing."""
    if folder is None:
        return NullCache()
    # numba reads this setting as it opens a cache; other libraries get theirs back.
    config: Any = numba.config
    theirs = config.CACHE_DIR
    config.CACHE_DIR = str(folder)
    try:
        cache = _Cache(function, folder)
    except RuntimeError:  # It can write nowhere.
        return NullCache()
    finally:
        config.CACHE_DIR = theirs
    # Its own second choices are not named for the sources, and could hold stale code.
    return cache if Path(cache.cache_path).is_relative_to(folder) else NullCache()
