"""Exact, fast backtests of grid batteries that sell frequency reserves."""

import lazy_loader

# The names of __init__.pyi load on first use, so that `--help` pays for neither numba nor polars.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("studies", "__version__")]
