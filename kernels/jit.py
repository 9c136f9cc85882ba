"""The compile options and the cache folder of every kernel, in one place."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from hertzbank.kernels.cache import open_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which would keep loops scalar.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    # Left unset, these two would be inherited from whichever caller is compiled first.
    "fastmath": False,
    "forceinline": False,
}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("HERTZBANK_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield Path(__file__).parent / "__pycache__"
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    user_cache = Path(os.environ.get(variable) or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if user_cache.is_absolute():
        yield user_cache / "hertzbank"


@cache
def _cache_folder() -> Path | None:
    """A writable folder named for all kernel sources, and for whether bounds are checked.

    numba's own cache misses both an edit to a callee's file and a change of NUMBA_BOUNDSCHECK.
    """
    config: Any = numba.config
    config.reload_config()  # As numba does before it compiles.
    digest = hashlib.sha256(f"{numba.__version__} {bool(config.BOUNDSCHECK)}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    for root in _cache_roots():
        folder = root / f"kernels-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher: Any = numba.njit(**options)(function)
    dispatcher._cache = open_cache(function, _cache_folder())  # Where `cache=True` puts numba's.
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it where a folder can be written."""
    return cast(Function, _cached(function, _OPTIONS))


def apart(function: Callable[..., Any]) -> Any:
    """The same, for `parts.py`: only kernels call it, by its address."""
    return _cached(function, _INNER)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. Calling it from Python would crash."""
    return cast(Function, numba.njit(**_INNER)(function))


def inline(function: Function) -> Function:
    """Like `inner`, and always inlined, so that the loop around it can be vectorised."""
    return cast(Function, numba.njit(**{**_INNER, "forceinline": True})(function))


def summing(function: Function) -> Function:
    """Like `inner`, and free to reorder additions: the only fast-math that is allowed."""
    return cast(Function, numba.njit(**{**_INNER, "fastmath": {"reassoc"}})(function))


def callback(function: Callable[..., None], *records: Any, own: bool = False) -> Any:
    """Compile a function of some records and a lane, which a kernel calls by its `address`.

    So a kernel is compiled once, whatever it calls. A user's `own` may allocate, and is not cached.
    """
    kinds = (*map(numba.from_dtype, records), numba.int64)
    options = {"_nrt": own, "error_model": "numpy"}
    compiled: Any = CFunc(function, (kinds, numba.void), {}, options)
    if not own:
        compiled._cache = open_cache(function, _cache_folder())
    compiled.compile()
    return compiled


def _call_at(typing_context: Any, address: Any, arguments: Any) -> Any:
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in unpacked])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)
        return context.get_dummy_value()

    return numba.none(address, arguments), call


call_at = cast(Callable[[int, tuple[Any, ...]], None], intrinsic(_call_at))  # Calls a `callback`.


def _marker(*attributes: str) -> Callable[[], None]:
    """A call that compiles to nothing, and gives LLVM attributes to the function that makes it."""

    def mark(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for attribute in attributes:
            set.add(builder.function.attributes, attribute)  # llvmlite lists only some of them.
        return context.get_dummy_value()

    return cast(Callable[[], None], intrinsic(lambda typing_context: (numba.none(), mark)))


# numba optimises a function again inside each caller, so copies cost compile time many times over.
keep_apart = _marker("noinline")
keep_small = _marker("noinline", "optsize")  # For short loops, which gain nothing from unrolling.
# On Intel processors, LLVM would else leave half of each AVX-512 register unused.
use_wide_vectors = _marker('"prefer-vector-width"="512"')


class _FirstCompile(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._pending = [notify]

    def on_start(self, event: object) -> None:
        while self._pending:
            self._pending.pop()()

    def on_end(self, event: object) -> None:
        """Only the start is of interest."""


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once, when a kernel is not in the cache and has to be compiled."""
    with event.install_listener("numba:compile", _FirstCompile(notify)):
        yield
