"""Exact, fast backtests of grid batteries that sell frequency reserves."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hertzbank.datasets.errors import InputError as InputError
    from hertzbank.datasets.errors import InputWarning as InputWarning

__version__ = "0.1.0"

# Loaded on first use, so that `hertzbank --help` pays for neither numba nor polars.
_HOMES = {
    "InputError": "datasets.errors",
    "InputWarning": "datasets.errors",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hertzbank' has no attribute {name!r}")
    return getattr(import_module(f"hertzbank.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
