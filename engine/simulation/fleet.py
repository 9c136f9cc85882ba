"""Driving the kernels: a fleet of batteries goes through the data, piece by piece.

`run`, `sweep`, `size` and `stress` all come through here.
"""

from __future__ import annotations  # Nested functions would evaluate theirs on every call.

import copy
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.kernels import state
from hertzbank.kernels.ageing.rainflow import CELLS, POINT
from hertzbank.kernels.engines.blocks import run_blocks
from hertzbank.kernels.engines.stepwise import run_stepwise
from hertzbank.kernels.nordic.laps import run_nordic
from hertzbank.kernels.nordic.totals import TOTAL
from hertzbank.kernels.state import EVENT, TRACE, AlertState, Chunk, Log
from hertzbank.kernels.trader_state import Trading
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Rules
from hertzbank.simulation.derived import NO_PROFILES, Derived
from hertzbank.simulation.desks import NO_WISHES, Desks
from hertzbank.simulation.inputs import NO_ACTIVATION, Inputs, Piece
from hertzbank.simulation.market import Market, Tariff
from hertzbank.simulation.merit_order import called_shares
from hertzbank.simulation.nordic import nordic_records
from hertzbank.simulation.parameters import (
    aligned,
    fcr_scale,
    fleet_record,
    rows_ahead,
    rule_record,
    words_of_first_lane,
)
from hertzbank.simulation.sharing import hears_activation

_NO_EVENTS, _NO_TRACE = np.empty(0, EVENT), np.empty(0, TRACE)
_NO_CELLS, _NO_POINTS = np.empty(0, CELLS), np.empty((0, 0), POINT)
_NO_PRICES, _NOT_ACTIVATED = np.empty(0, state.PRICES), np.empty(0, state.ACTIVATED)
_MOST_EVENTS_A_MINUTE = 10  # One of each Continental kind. A Nordic run has fewer kinds.


class WearCounter(Protocol):
    """The cells of a fleet's batteries, as the `Log` takes them."""

    cells: NDArray[Any]
    points: NDArray[Any]

    def make_room(self, seconds: int) -> None:
        """For a turning point in each of so many more seconds."""


class _Scratch(threading.local):
    """Each thread keeps its own, because fresh memory is slow."""

    def __init__(self) -> None:
        self.row = aligned(state.SCRATCH)


_SCRATCH = _Scratch()


def new_log(
    totals: NDArray[np.float64], first_column: int = -1, events: NDArray[Any] = _NO_EVENTS
) -> Log:
    return Log(totals, first_column, events, _NO_TRACE, _NO_CELLS, _NO_POINTS, NO_PROFILES)


class Checkpoint(NamedTuple):
    """A fleet of one between two pieces."""

    time_s: int
    watch: AlertState
    words: NDArray[np.int64]
    records: bytes


class Fleet:
    """Up to LANES scenarios with one `fleet_key`, at some point of their run.

    `market` and `tariff` are those of the first.
    """

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        inputs: Inputs,
        market: Market,
        tariff: Tariff | None = None,
        wear: WearCounter | None = None,
    ) -> None:
        self.scenarios, self.inputs, self.market = scenarios, inputs, market
        self.tariff, self.wear, first = tariff, wear, scenarios[0]
        # Of [rules], the Nordic products take the MTU alone.
        rules = Rules(mtu_minutes=first.rules.mtu_minutes) if market.nordic else first.rules
        self._rules = rule_record(rules, first.strategy, inputs.start_s)
        self._rows_ahead = rows_ahead(first.rules, first.strategy)
        self._rows = market.per_fcr(fcr_scale(first))
        self._state = fleet_record(scenarios, self._rows)
        self._prices = tariff and tariff.constants_at_one
        self._desks = Desks(scenarios, self._rows, tariff)
        # A Python trader may run a backtest of its own, on this thread.
        in_python = market.trader and not market.trader.is_compiled
        self._own_scratch = aligned(state.SCRATCH) if in_python else None
        self._watch = AlertState(0, 0, False)
        self._time_s = inputs.start_s
        self._hears_activation = hears_activation(first, market)
        self._derived = Derived(scenarios, market, self._state, self._rules)
        self._nordic = market.nordic and nordic_records(market.nordic, inputs, len(scenarios))

    @property
    def fcr_activated(self) -> int:
        """Has the frequency called for FCR, so far, while it was sold? A bit for each product."""
        return int(self._state["fcr_activated"][0])

    def advance(self, piece: Piece) -> NDArray[np.float64]:
        """Run the next piece. Gives its totals: a row for each of TOTAL, a column a scenario."""
        totals = self._new_totals(len(self.scenarios))
        self._run(piece, new_log(totals))
        return totals

    def prepare(self, piece: Piece) -> None:
        """Work out ahead what the fleets share of a piece, so that no thread waits for it."""
        if self._nordic:
            return
        chunk, blocks = self._chunk(piece), self._derived.cut(piece)
        self._derived.summaries(piece, chunk, blocks)
        self._derived.tallies(piece, chunk, blocks)

    def standing_for(self, scenarios: Sequence[Scenario]) -> Fleet:
        """The finished fleet, as that of scenarios which differ from its own in money alone.

        It is for their summaries, and cannot run.
        """
        fleet = copy.copy(self)
        fleet.scenarios, fleet._time_s = scenarios, -1
        return fleet

    def forget_extremes(self) -> None:
        """Let the next piece give its own SOC range and uncovered need, not the run's so far."""
        self._state["lowest_mwh"] = self._state["highest_mwh"] = self._state["soc_mwh"]
        self._state["uncovered_mwh"] = -np.inf

    def trace(self, piece: Piece) -> pl.DataFrame:
        """Step a fleet of one through the next piece. Gives a row for each second."""
        trace = np.empty(len(piece.deviation), TRACE)
        if nordic := self._nordic:
            self._nordic = nordic._replace(trace=np.empty(len(trace), nordic.trace.dtype))
        self._run(piece, new_log(self._new_totals(1))._replace(trace=trace), stepwise=True)
        traced, self._nordic = self._nordic, nordic
        return pl.from_numpy(trace).hstack(pl.from_numpy(traced.trace) if traced else [])

    def checkpoint(self) -> Checkpoint:
        words = self._state.view(np.int64)[words_of_first_lane()]
        return Checkpoint(self._time_s, self._watch, words, self._records.tobytes())

    def restore(self, checkpoint: Checkpoint) -> None:
        """Go on from where a fleet of the same scenario stood."""
        self._time_s, self._watch = checkpoint.time_s, checkpoint.watch
        self._state.view(np.int64)[words_of_first_lane()] = checkpoint.words
        records = self._records
        records[:] = np.frombuffer(checkpoint.records, records.dtype, len(records))

    @property
    def _records(self) -> NDArray[Any]:
        """The state that lies outside the FLEET row."""
        return self._nordic.units if self._nordic else self._desks.records

    def _new_totals(self, columns: int) -> NDArray[np.float64]:
        has_money = self.tariff or self.scenarios[0].prices or self.scenarios[0].costs
        rows = len(TOTAL) if self._nordic else TOTAL.paid_fcr_n if has_money else TOTAL.paid_fcr
        return np.zeros((rows, columns))

    def _run(
        self,
        piece: Piece,
        log: Log,
        stepwise: bool = False,
        wishes_mw: NDArray[np.float64] = NO_WISHES,
    ) -> None:
        inside_mtu = piece.start_s > self.inputs.start_s and piece.start_s % self.market.mtu_s
        if piece.start_s != self._time_s or inside_mtu:
            raise ValueError("pieces must follow each other, and meet on MTU boundaries")
        chunk = self._chunk(piece)
        trading = self._desks.trading(chunk.first_mtu, len(chunk.market), wishes_mw)
        if self._nordic:
            row = 0
            while row < piece.mtus(self.market.mtu_s):
                log = self._with_cells(log, self.market.mtu_s)
                row = run_nordic(self._state, self._rules, chunk, log, self._nordic, row, stepwise)
        elif stepwise:
            if len(self.scenarios) > 1:
                raise ValueError("the stepwise engine takes a fleet of one")
            log = self._with_cells(log, len(piece.deviation))
            self._watch = run_stepwise(self._state, self._rules, chunk, trading, log, self._watch)
        else:
            self._run_blocks(piece, chunk, trading, log)
        self._desks.check()
        self._time_s = piece.end_s

    def _run_blocks(self, piece: Piece, chunk: Chunk, trading: Trading, log: Log) -> None:
        derived, done = self._derived, 0
        blocks, self._watch = derived.blocks(piece, chunk, self._watch)
        tables = (
            blocks,
            derived.summaries(piece, chunk, blocks),
            derived.tallies(piece, chunk, blocks),
        )
        if self.wear:
            noise_mwh = float(self.wear.cells["shared_noise_mwh"][0])
            log = log._replace(idle_profiles=derived.idle_profiles(piece, chunk, noise_mwh))
        while done < len(blocks):
            log = self._with_cells(log, self.market.mtu_s)
            done = run_blocks(self._state, self._rules, chunk, trading, log, *tables, done)

    def _with_cells(self, log: Log, seconds: int) -> Log:
        if self.wear is None:
            return log
        self.wear.make_room(seconds)
        return log._replace(cells=self.wear.cells, points=self.wear.points)

    def _chunk(self, piece: Piece) -> Chunk:
        first_mtu, mtus = piece.start_s // self.market.mtu_s, piece.mtus(self.market.mtu_s)
        activation = piece.activation if self._hears_activation else NO_ACTIVATION
        activated = _NOT_ACTIVATED
        if len(activation):
            if in_mw := self.inputs.activation_in_mw:
                activation = called_shares(self.scenarios[0], self.market, piece)
            activated = self._derived.activated(piece, activation, in_mw)
        prices = self._prices.by_mtu(first_mtu, mtus) if self._prices else _NO_PRICES
        return Chunk(
            start_s=piece.start_s,
            end_s=piece.end_s,
            first_mtu=first_mtu,
            deviation=piece.deviation,
            activation=activation,
            history=piece.history,
            market=self._rows.by_mtu(first_mtu, mtus + self._rows_ahead).view(state.MARKET),
            activated=activated,
            prices=prices.view(state.PRICES),
            scratch=_SCRATCH.row if self._own_scratch is None else self._own_scratch,
        )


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
        self._state["range_by_mtu"] = self.soc_range = soc_range
        self.checkpoints: list[Checkpoint] = []  # At the start of each piece but the first.
        self.first_mtu = inputs.start_s // market.mtu_s
        mtus = (inputs.end_s - 1) // market.mtu_s - self.first_mtu + 1
        self.totals = self._new_totals(mtus)
        self._events = _NO_EVENTS
        # Also of the MTUs after the run, which its last decisions trade.
        self.wishes_mw = np.zeros(mtus + self._rows_ahead) if market.trader else NO_WISHES

    @property
    def events(self) -> NDArray[Any]:
        return self._events[: self._state["event_count"][0]]

    @property
    def as_traded(self) -> Market:
        """With the trader's wishes in its place. A replay on this needs no trader and no prices."""
        market = self.market
        return market.with_wishes(self.first_mtu, self.wishes_mw) if market.trader else market

    def record(self, piece: Piece, stepwise: bool = False) -> None:
        """Run the next piece."""
        if piece.start_s > self.inputs.start_s:
            self.checkpoints.append(self.checkpoint())
        events = self.events
        room = (len(piece.deviation) // 60 + 2) * _MOST_EVENTS_A_MINUTE
        if len(self._events) < len(events) + room:
            self._events = np.empty(len(events) + 2 * room, EVENT)
            self._events[: len(events)] = events
        column = piece.start_s // self.market.mtu_s - self.first_mtu
        log = new_log(self.totals, column, self._events)
        self._run(piece, log, stepwise, self.wishes_mw[column:])
