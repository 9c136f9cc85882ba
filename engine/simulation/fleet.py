"""Driving the kernels: a fleet of batteries goes through the data, piece by piece.

`run`, `sweep`, `size` and `stress` all come through here.
"""

from __future__ import annotations  # Nested functions would evaluate theirs on every call.

import copy
import threading
from collections.abc import Sequence
from operator import itemgetter
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels import state
from hertzbank.kernels.ageing.rainflow import CELLS, POINT
from hertzbank.kernels.engines.blocks import run_blocks
from hertzbank.kernels.engines.stepwise import run_stepwise
from hertzbank.kernels.engines.summaries import cut_blocks, sum_activation, summarise
from hertzbank.kernels.engines.tallies import make_tallies
from hertzbank.kernels.rules.alerts import mark_alerts
from hertzbank.kernels.state import EVENT, TOTAL, TRACE, Chunk, Log, Tallies, Watch
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.desks import NO_WISHES, Desks
from hertzbank.simulation.inputs import NO_ACTIVATION, Inputs, Piece
from hertzbank.simulation.market import Market, Tariff
from hertzbank.simulation.merit_order import called_shares
from hertzbank.simulation.parameters import (
    aligned,
    fcr_scale,
    fleet_record,
    rows_ahead,
    rule_record,
    words_of_first_lane,
)
from hertzbank.simulation.schedules import schedule_version
from hertzbank.simulation.sharing import hears_activation

_NO_EVENTS, _NO_TRACE = np.empty(0, EVENT), np.empty(0, TRACE)
_NO_CELLS, _NO_POINTS = np.empty(0, CELLS), np.empty((0, 0), POINT)
_NO_TALLIES = Tallies(0, np.empty(0, np.int64), np.empty(0))
_NO_PRICES, _NOT_ACTIVATED = np.empty(0, state.PRICES), np.empty(0, state.ACTIVATED)
_MOST_EVENTS_A_MINUTE = 10  # One of each kind.
_LANES_FOR_TALLIES = 24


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
    return Log(totals, first_column, events, _NO_TRACE, _NO_CELLS, _NO_POINTS)


class Checkpoint(NamedTuple):
    """A fleet of one between two pieces."""

    time_s: int
    watch: Watch
    words: NDArray[np.int64]
    desks: bytes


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
        self._rules = rule_record(first.rules, first.strategy, inputs.start_s)
        self._rule_by_name = dict(zip(state.RULES.names or (), self._rules.item(), strict=True))
        self._rows_ahead = rows_ahead(first.rules, first.strategy)
        self._rows = market.per_fcr(fcr_scale(first))
        self._state = fleet_record(scenarios, self._rows)
        self._prices = tariff and tariff.constants_at_one
        self._desks = Desks(scenarios, self._rows, tariff)
        self._watch = Watch(0, 0, False)
        self._time_s = inputs.start_s
        self._hears_activation = hears_activation(first, market)
        sales = schedule_version(market.schedule) if self._hears_activation else None
        self._mix = first.reserves, first.data.frr_activation_full_mw, sales  # Its request's key.

    @property
    def fcr_activated(self) -> bool:
        """Has the frequency left the dead band, so far, while FCR was sold?"""
        return bool(self._state["fcr_activated"][0])

    def advance(self, piece: Piece) -> NDArray[np.float64]:
        """Run the next piece. Gives its totals: a row for each of TOTAL, a column a scenario."""
        totals = self._new_totals(len(self.scenarios))
        self._run(piece, new_log(totals))
        return totals

    def prepare(self, piece: Piece) -> None:
        """Work out ahead what the fleets share of a piece, so that no thread waits for it."""
        self._tables(piece, self._chunk(piece), self._cut(piece))

    def standing_for(self, scenarios: Sequence[Scenario]) -> Fleet:
        """The finished fleet, as that of scenarios which differ from its own in money alone."""
        fleet = copy.copy(self)
        fleet.scenarios = scenarios
        return fleet

    def forget_extremes(self) -> None:
        """Let the next piece give its own SOC range and uncovered need, not the run's so far."""
        self._state["lowest_mwh"] = self._state["highest_mwh"] = self._state["soc_mwh"]
        self._state["uncovered_mwh"] = -np.inf

    def trace(self, piece: Piece) -> NDArray[Any]:
        """Step a fleet of one through the next piece. Gives a TRACE row for each second."""
        trace = np.empty(len(piece.deviation), TRACE)
        log = new_log(self._new_totals(1))._replace(trace=trace)
        self._run(piece, log, stepwise=True)
        return trace

    def checkpoint(self) -> Checkpoint:
        words = self._state.view(np.int64)[words_of_first_lane()]
        return Checkpoint(self._time_s, self._watch, words, self._desks.records.tobytes())

    def restore(self, checkpoint: Checkpoint) -> None:
        """Go on from where a fleet of the same scenario stood."""
        self._time_s, self._watch = checkpoint.time_s, checkpoint.watch
        self._state.view(np.int64)[words_of_first_lane()] = checkpoint.words
        desks = self._desks.records
        desks[:] = np.frombuffer(checkpoint.desks, desks.dtype, len(desks))

    def _new_totals(self, columns: int) -> NDArray[np.float64]:
        has_money = self.tariff or self.scenarios[0].prices or self.scenarios[0].costs
        return np.zeros((len(TOTAL) if has_money else TOTAL.paid_fcr, columns))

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
        if stepwise:
            if len(self.scenarios) > 1:
                raise ValueError("the stepwise engine takes a fleet of one")
            log = self._with_cells(log, len(piece.deviation))
            self._watch = run_stepwise(self._state, self._rules, chunk, trading, log, self._watch)
        else:
            blocks, self._watch = self._blocks(piece, chunk)
            tables, done = (blocks, *self._tables(piece, chunk, blocks)), 0
            while done < len(blocks):
                log = self._with_cells(log, self.market.mtu_s)
                done = run_blocks(self._state, self._rules, chunk, trading, log, *tables, done)
        self._desks.check()
        self._time_s = piece.end_s

    def _with_cells(self, log: Log, seconds: int) -> Log:
        if self.wear is None:
            return log
        self.wear.make_room(seconds)
        return log._replace(cells=self.wear.cells, points=self.wear.points)

    def _chunk(self, piece: Piece) -> Chunk:
        mtu_s = self.market.mtu_s
        first_mtu = piece.start_s // mtu_s
        mtus = (piece.end_s - 1) // mtu_s - first_mtu + 1
        activation = piece.activation if self._hears_activation else NO_ACTIVATION
        if len(activation) and self.inputs.activation_in_mw:
            activation = called_shares(self.scenarios[0], self.market, piece)

        def hours_by_mtu() -> NDArray[Any]:
            activated = np.empty(mtus, state.ACTIVATED)
            sum_activation(activation, piece.start_s % mtu_s, mtu_s, activated)
            return activated

        hours_key = mtu_s, self._mix if self.inputs.activation_in_mw else None
        return Chunk(
            start_s=piece.start_s,
            end_s=piece.end_s,
            first_mtu=first_mtu,
            deviation=piece.deviation,
            activation=activation,
            history=piece.history,
            market=self._rows.by_mtu(first_mtu, mtus + self._rows_ahead),
            activated=piece.shared(hours_key, hours_by_mtu) if len(activation) else _NOT_ACTIVATED,
            prices=self._prices.by_mtu(first_mtu, mtus) if self._prices else _NO_PRICES,
            scratch=_SCRATCH.row,
        )

    def _rule_values(self, *names: str) -> tuple[Any, ...]:
        return itemgetter(*names)(self._rule_by_name)

    def _cuts(self) -> tuple[int, tuple[int, ...]]:
        """The length of an MTU, and the seconds into it at which a block begins."""
        mtu_s, trade_at_s, bid_at_s = self._rule_values("mtu_s", "trade_at_s", "bid_at_s")
        return mtu_s, tuple(sorted({0, trade_at_s, max(0, bid_at_s)}))

    def _cut(self, piece: Piece) -> NDArray[Any]:
        mtu_s, offsets_s = self._cuts()
        mtus = (piece.end_s - 1) // mtu_s - piece.start_s // mtu_s + 1
        room = np.empty(mtus * len(offsets_s), state.BLOCK)
        return room[: cut_blocks(piece.start_s, piece.end_s, mtu_s, np.array(offsets_s), room)]

    def _blocks(self, piece: Piece, chunk: Chunk) -> tuple[NDArray[Any], Watch]:
        def make() -> tuple[NDArray[Any], Watch]:
            blocks = self._cut(piece)
            summaries = self._summaries(piece, chunk, blocks)
            return blocks, mark_alerts(piece.deviation, self._rules, blocks, summaries, self._watch)

        alerts = self._rule_values("fast", "slow", "fast_s", "slow_s", "alert_ends_early")
        return piece.shared(("blocks", self._cuts(), alerts, self._watch), make)

    def _tables(
        self, piece: Piece, chunk: Chunk, blocks: NDArray[Any]
    ) -> tuple[NDArray[Any], Tallies]:
        summaries = self._summaries(piece, chunk, blocks)
        if len(chunk.activation) or len(self.scenarios) < _LANES_FOR_TALLIES:
            return summaries, _NO_TALLIES

        def make() -> Tallies:
            return make_tallies(self._rules, chunk, blocks, summaries)

        response = self._rule_values("deadband", "ramp_offset", "full")
        return summaries, piece.shared(("tallies", self._cuts(), response), make)

    def _summaries(self, piece: Piece, chunk: Chunk, blocks: NDArray[Any]) -> NDArray[Any]:
        if self.scenarios[0].strategy.voluntary_frr:  # Each lane has its own FRR, and own flows.
            chunk = chunk._replace(activation=NO_ACTIVATION)
        with_loads = bool(self._state["has_load_losses"][0])

        def make() -> NDArray[Any]:
            scale = fcr_scale(self.scenarios[0])
            summaries = np.empty(len(blocks), state.SUMMARY)
            summarise(self._rules, chunk, blocks, summaries, scale, with_loads)
            return summaries

        response = self._rule_values("deadband", "ramp_offset", "full")
        mix = self._mix if len(chunk.activation) else None
        return piece.shared(("summaries", self._cuts(), response, mix, with_loads), make)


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
