"""A fleet of batteries on its way through the data, piece by piece.

`run`, `sweep`, `size` and `stress` all come through here.
"""

import copy
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.kernels.ageing.rainflow import CELLS, POINT
from hertzbank.kernels.state import ACTIVATED, EVENT, MARKET, PRICES, SCRATCH, TRACE, Chunk, Log
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.driver import KernelCall, WearCounter
from hertzbank.simulation.inputs import NO_ACTIVATION, Inputs, Piece
from hertzbank.simulation.market import Market
from hertzbank.simulation.parameters import (
    aligned,
    fcr_scale,
    fleet_record,
    rows_ahead,
    words_of_first_lane,
)
from hertzbank.simulation.summary_cache import NO_PROFILES
from hertzbank.simulation.tariff import Tariff
from hertzbank.simulation.totals import Totals
from hertzbank.simulation.trader_feed import NO_WISHES

_NO_PRICES = np.empty(0, PRICES)
_NOT_ACTIVATED = np.empty(0, ACTIVATED)
_NO_EVENTS = np.empty(0, EVENT)
_NO_TRACE = np.empty(0, TRACE)
_NO_AGEING = np.empty(0, CELLS), np.empty((0, 0), POINT), NO_PROFILES


class _Scratch(threading.local):
    """The kernels' working memory. Each thread keeps its own, because fresh memory is slow."""

    def __init__(self) -> None:
        self.row = aligned(SCRATCH)


_SCRATCH = _Scratch()


class Checkpoint(NamedTuple):
    """The state of a fleet of one between two pieces."""

    time_s: int
    words: NDArray[np.int64]  # Its lane of the FLEET row.
    of_the_family: Any


class Fleet:
    """Up to LANES scenarios that may share a fleet, at some point of their run.

    `market` and `tariff` are those of the first scenario.
    """

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        inputs: Inputs,
        market: Market,
        tariff: Tariff | None = None,
        wear: WearCounter | None = None,
    ) -> None:
        first = scenarios[0]
        self.scenarios = scenarios
        self.inputs = inputs
        self.market = market
        self.family = market.family
        self.tariff = tariff
        self.wear = wear
        self.time_s = inputs.start_s  # Where the next piece must begin.
        self._rows_ahead = rows_ahead(first.rules, first.strategy)
        self._sales = market.per_fcr(fcr_scale(first))
        self._prices = tariff and tariff.constants_at_one
        self.state = fleet_record(scenarios, self._sales)
        self.driver = self.family.driver(scenarios, inputs, self._sales, tariff, wear, self.state)
        # A Python trader may run a backtest of its own, on this thread.
        in_python = market.trader and not market.trader.is_compiled
        self._own_scratch = aligned(SCRATCH) if in_python else None
        self._no_trace = np.empty(0, self.family.trace)

    @property
    def fcr_activated(self) -> int:
        """A bit for each of the family's `fcr_products`: was it called for while it was sold?"""
        return int(self.state["fcr_activated"][0])

    def advance(self, piece: Piece) -> Totals:
        """Run the next piece, and return its totals, with a column for each scenario."""
        call = self.kernel_call(piece)
        self._run(call)
        return call.log.totals

    def prepare(self, piece: Piece) -> None:
        """Compute ahead what all fleets share of a piece, so that no thread waits for it."""
        self.driver.prepare(piece, self._chunk(piece))

    def standing_for(self, scenarios: Sequence[Scenario]) -> Self:
        """A copy of the finished fleet for scenarios that differ from its own in money alone.

        It serves their summaries, and cannot run.
        """
        fleet = copy.copy(self)
        fleet.scenarios = scenarios
        fleet.time_s = -1
        return fleet

    def forget_extremes(self) -> None:
        """Let the next piece give its own SOC range and uncovered need, not the run's so far."""
        self.state["lowest_mwh"] = self.state["highest_mwh"] = self.state["soc_mwh"]
        self.state["uncovered_mwh"] = -np.inf

    def trace(self, piece: Piece) -> pl.DataFrame:
        """Step a fleet of one through the next piece, and return a row for each second."""
        shared = np.empty(len(piece.deviation), TRACE)
        own = np.empty(len(shared), self.family.trace)
        call = self.kernel_call(piece)
        self._run(call._replace(log=call.log._replace(trace=shared), stepwise=True, own_trace=own))
        return trace_table(shared, own)

    def checkpoint(self) -> Checkpoint:
        words = self.state.view(np.int64)[words_of_first_lane()]
        return Checkpoint(self.time_s, words, self.driver.checkpoint())

    def restore(self, checkpoint: Checkpoint) -> None:
        """Go on from where a fleet of the same scenario stood."""
        self.time_s = checkpoint.time_s
        self.state.view(np.int64)[words_of_first_lane()] = checkpoint.words
        self.driver.restore(checkpoint.of_the_family)

    def kernel_call(self, piece: Piece) -> KernelCall:
        """The call that runs a piece on the default engine, and logs only each lane's totals."""
        log = Log(self._new_totals(len(self.scenarios)), -1, _NO_EVENTS, _NO_TRACE, *_NO_AGEING)
        return KernelCall(piece, self._chunk(piece), log, False, NO_WISHES, self._no_trace)

    def _new_totals(self, columns: int) -> Totals:
        has_money = self.tariff or self.scenarios[0].prices or self.scenarios[0].costs
        return self.family.totals.zeros(columns, bool(has_money))

    def _run(self, call: KernelCall) -> None:
        start_s = call.piece.start_s
        inside_mtu = start_s > self.inputs.start_s and start_s % self.market.mtu_s
        if start_s != self.time_s or inside_mtu:
            raise ValueError("pieces must follow each other, and meet on MTU boundaries")
        self.driver.run(call)
        self.time_s = call.piece.end_s

    def _chunk(self, piece: Piece) -> Chunk:
        """A piece as the kernels take it, with the sales and the prices of its MTUs."""
        first_mtu = piece.start_s // self.market.mtu_s
        mtus = piece.mtus(self.market.mtu_s)
        prices = _NO_PRICES
        if self._prices:
            prices = self._prices.by_mtu(first_mtu, mtus, self.family.price_record).view(PRICES)
        return Chunk(
            start_s=piece.start_s,
            end_s=piece.end_s,
            first_mtu=first_mtu,
            deviation=piece.deviation,
            activation=NO_ACTIVATION,
            history=piece.history,
            market=self._sales.by_mtu(first_mtu, mtus + self._rows_ahead).view(MARKET),
            activated=_NOT_ACTIVATED,
            prices=prices,
            scratch=_SCRATCH.row if self._own_scratch is None else self._own_scratch,
        )


def trace_table(shared: NDArray[Any], own: NDArray[Any]) -> pl.DataFrame:
    """The TRACE records of some seconds beside those of the family's own trace, as one table."""
    return pl.from_numpy(shared).hstack(pl.from_numpy(own) if own.dtype.names else [])


class Recorder(Fleet):
    """A fleet of one that keeps its events, and its totals for every MTU.

    Without `soc_range`, an MTU's lowest and highest SOC are those of the run so far.
    """

    def __init__(
        self,
        scenario: Scenario,
        inputs: Inputs,
        market: Market,
        soc_range: bool = False,
        tariff: Tariff | None = None,
        wear: WearCounter | None = None,
    ) -> None:
        super().__init__([scenario], inputs, market, tariff, wear)
        self.soc_range = soc_range
        self.state["range_by_mtu"] = soc_range
        self.checkpoints: list[Checkpoint] = []  # At the start of each piece but the first.
        self.first_mtu = inputs.start_s // market.mtu_s
        mtus = (inputs.end_s - 1) // market.mtu_s - self.first_mtu + 1
        self.totals = self._new_totals(mtus)
        self._events = _NO_EVENTS
        # Also of the MTUs after the run, which its last decisions trade.
        self.wishes_mw = np.zeros(mtus + self._rows_ahead) if market.trader else NO_WISHES

    @property
    def events(self) -> NDArray[Any]:
        return self._events[: self.state["event_count"][0]]

    @property
    def as_traded(self) -> Market:
        """The market with the trader's wishes in its rows. A replay on it needs no trader."""
        market = self.market
        return market.with_wishes(self.first_mtu, self.wishes_mw) if market.trader else market

    def record(self, piece: Piece, stepwise: bool = False) -> None:
        """Run the next piece."""
        if piece.start_s > self.inputs.start_s:
            self.checkpoints.append(self.checkpoint())
        events = self.events
        # Kernels log each kind of event once a minute at most.
        room = (len(piece.deviation) // 60 + 2) * len(self.family.event_kinds)
        if len(self._events) < len(events) + room:
            self._events = np.empty(len(events) + 2 * room, EVENT)
            self._events[: len(events)] = events
        column = piece.start_s // self.market.mtu_s - self.first_mtu
        log = Log(self.totals, column, self._events, _NO_TRACE, *_NO_AGEING)
        wishes_mw = self.wishes_mw[column:]
        self._run(KernelCall(piece, self._chunk(piece), log, stepwise, wishes_mw, self._no_trace))
