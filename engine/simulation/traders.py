"""Traders, and how a kernel reaches each kind: by the address of some machine code."""

import ctypes
import math
import re
import zlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache, lru_cache
from numbers import Real
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.typing import NDArray

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.time.utc import iso
from hertzbank.kernels.jit import callback
from hertzbank.kernels.state import FLEET, RULES
from hertzbank.kernels.trader_state import KNOWN, TRADER, Situation
from hertzbank.kernels.traders import arbitrage, compiled

Function = Callable[[Situation], float]

_CALLBACK = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, ctypes.c_int64)
_SITUATION_FIELDS = [*Situation._fields[:-2], "trade_count", "traded", "known_count"]
_RETURN_MW = "Return the MW to sell, below zero to buy, or 0 for no trade."


@dataclass(frozen=True)
class Trader:
    """Who wants the intraday trades: a user's `function`, or with none the arbitrage trader."""

    name: str
    function: Function | None = None

    @property
    def is_compiled(self) -> bool:
        if isinstance(self.function, Dispatcher):
            return bool(self.function.targetoptions.get("nopython"))
        return self.function is None


ARBITRAGE = Trader("arbitrage")


def own_trader(function: Function | None) -> Trader | None:
    """The `Trader` for the argument `trader` of a backtest or a sweep."""
    if function is None:
        return None
    if not callable(function):
        cause = f"it is a {type(function).__name__}, not a function"
        raise InputError("trader", cause, "Give a function of one record; see docs/trading.md.")
    return Trader(getattr(function, "__name__", type(function).__name__), function)


class TraderCallback:
    """A trader as machine code that one fleet's kernel calls. `address` is valid while it lives."""

    def __init__(self, trader: Trader, records: NDArray[Any]) -> None:
        self._trader = trader
        self._records = records
        self._situations = records[_SITUATION_FIELDS]
        self._answers_mw = records["answer_mw"]
        self._trades_mw = records["trades_mw"]
        self._prices = records["known"][:, KNOWN.price]
        self._function = trader.function
        self._failures: dict[int, object] = {}  # By lane: an exception, or a bad answer.
        if trader.function is None:
            self._code = _arbitrage()
        elif trader.is_compiled:
            self._function, self._code = _compiled(trader, _constants(trader.function))
        else:
            self._code = _CALLBACK(self._answer)
        self.address: int = getattr(self._code, "address", 0) or _address_of(self._code)

    def _situation(self, lane: int) -> Situation:
        *situation, trade_count, traded, known_count = self._situations[lane].item()
        prices = self._prices[lane, traded:known_count].copy()
        return Situation._make((*situation, self._trades_mw[lane, :trade_count].copy(), prices))

    def _answer(self, record: int, fleet: int, rules: int, lane: int) -> None:
        """Ask the Python function for a lane's trade. `check` raises what no kernel can pass on."""
        assert self._function is not None
        if self._failures:
            return
        try:
            answer = self._function(self._situation(lane))
            answer = answer[()] if isinstance(answer, np.ndarray) else answer
            if isinstance(answer, float | Real | np.bool_) and math.isfinite(answer):
                self._answers_mw[lane] = answer
            else:
                self._failures[lane] = answer
        except BaseException as error:
            self._failures[lane] = error

    def check(self) -> None:
        """Raise the first failure of the trader, if there has been one."""
        if not (failed := np.flatnonzero(self._records["has_failed"])).size:
            return
        if self._function is None:
            raise RuntimeError("the arbitrage trader gave no answer")
        lane = min([*self._failures] or failed.tolist(), key=self._records["time_s"].__getitem__)
        if self._trader.is_compiled:  # Called from Python, it tells what went wrong.
            self._answer(0, 0, 0, lane)
        elif not self._failures:  # The signal came as the call began, where nothing can catch it.
            raise KeyboardInterrupt
        failure = self._failures.get(lane)
        situation = self._situation(lane)
        source = f"trader {self._trader.name}"
        battery = f"{situation.power_mw:g} MW and {situation.energy_mwh:g} MWh"
        place = f"at {iso(situation.time_s)}, for {battery}"
        if lane not in self._failures:
            cause = "it raised an error or returned NaN, but not when it was asked again"
            raise InputError(source, cause, "Leave chance and state out of it.", place)
        if isinstance(failure, Exception):
            cause = f"it raised {type(failure).__name__}: {failure}".removesuffix(": ")
            remedy = "Mend the function."
            if len(situation.prices) == 0:
                remedy += " It was given no prices: set prices.forecast if it needs them."
            raise InputError(source, cause, remedy, place) from failure
        if isinstance(failure, BaseException):
            raise failure
        shown = "NaN" if isinstance(failure, Real) and math.isnan(failure) else f"{failure!r:.60}"
        raise InputError(source, f"it returned {shown}", _RETURN_MW, place)


def _address_of(code: Any) -> int:
    return ctypes.cast(code, ctypes.c_void_p).value or 0


@cache
def _arbitrage() -> Any:
    return callback(arbitrage.trade, TRADER, FLEET, RULES)


def _constants(jitted: Any) -> Hashable:
    """The outside values that numba freezes into a function; a change must compile it anew."""
    function = jitted.py_func
    values = [function.__globals__.get(name) for name in function.__code__.co_names]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    return tuple(zlib.crc32(v.tobytes()) if isinstance(v, np.ndarray) else repr(v) for v in values)


@lru_cache(maxsize=32)
def _compiled(trader: Trader, constants: Hashable) -> tuple[Function, Any]:
    """Compile a user's numba function anew with bounds checks, and wrap it as a callback.

    Without the checks, a look past the known prices would go unnoticed.
    """
    given: Any = trader.function
    options = given.targetoptions | {"boundscheck": True}
    function = numba.jit(locals=given.locals, **options)(given.py_func)
    try:
        return function, callback(compiled.as_callback(function), TRADER, FLEET, RULES, own=True)
    except numba.core.errors.NumbaError as error:
        lines = re.sub(r"\x1b\[\d*m", "", str(error)).splitlines()
        first = next(line for line in lines if line.strip() and not line.startswith("Failed in"))
        said = re.split(r": (?:%|\{|i8|<)", first.strip())[0]  # Machine code may follow.
        remedy = f"It takes one Situation. {_RETURN_MW}"
        cause = f"numba cannot compile it ({said:.150})"
        raise InputError(f"trader {trader.name}", cause, remedy) from error
