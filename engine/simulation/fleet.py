"""Driving the kernels: a fleet of batteries goes through the data, piece by piece.

`run`, `sweep`, `size` and `stress` all come through here.
"""

from __future__ import annotations  # Nested functions would evaluate theirs on every call.

import threading
from collections.abc import Hashable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels import state
from hertzbank.kernels.engines.blocks import run_blocks
from hertzbank.kernels.engines.stepwise import run_stepwise
from hertzbank.kernels.engines.summaries import cut_blocks, sum_activation, summarise
from hertzbank.kernels.rules.alerts import mark_alerts
from hertzbank.kernels.state import EVENT, TOTAL, TRACE, Chunk, Log, Watch
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.desks import NO_WISHES, Desks
from hertzbank.simulation.inputs import NO_ACTIVATION, Inputs, Piece
from hertzbank.simulation.market import Market, Tariff
from hertzbank.simulation.merit_order import called_shares
from hertzbank.simulation.parameters import (
    fleet_record,
    rows_ahead,
    rule_record,
    words_of_first_lane,
)
from hertzbank.simulation.schedules import schedule_version

_NO_EVENTS, _NO_SOC, _NO_TRACE = np.empty(0, EVENT), np.empty(0), np.empty(0, TRACE)
_NO_PRICES, _NOT_ACTIVATED = np.empty(0, state.PRICES), np.empty(0, state.ACTIVATED)
_MOST_EVENTS_A_MINUTE = 10  # One of each kind.
_scratch = threading.local()


class WearCounter(Protocol):
    def add(self, soc_mwh: NDArray[np.float64]) -> None:
        """Take the SOC after each of the next seconds."""


def fleet_key(scenario: Scenario) -> Hashable:
    """Scenarios with the same key differ in battery and costs alone, and can share a fleet."""
    if scenario.ageing is not None:
        return object()  # Only a fleet of one hands over its SOC.
    money = scenario.prices, scenario.costs is None
    return scenario.data, scenario.reserves, scenario.rules, scenario.strategy, money


class Checkpoint(NamedTuple):
    """A fleet of one between two pieces."""

    time_s: int
    watch: Watch
    words: NDArray[np.int64]
    desks: bytes


class Fleet:
    """Up to LANES scenarios with one `fleet_key`, at some point of their run."""

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        inputs: Inputs,
        market: Market,
        tariff: Tariff | None = None,
        wear: WearCounter | None = None,
    ) -> None:
        if wear and len(scenarios) > 1:
            raise ValueError("a battery that ages needs a fleet of its own")
        self.scenarios, self.inputs, self.market = scenarios, inputs, market
        self.tariff, self.wear, first = tariff, wear, scenarios[0]
        self._rules = rule_record(first.rules, first.strategy, inputs.start_s)
        self._rule_by_name = dict(zip(state.RULES.names or (), self._rules.item(), strict=True))
        self._rows_ahead = rows_ahead(first.rules, first.strategy)
        self._state = fleet_record([scenario.battery for scenario in scenarios])
        self._desks = Desks(scenarios, market, tariff)
        self._watch = Watch(0, 0, False)
        self._time_s = inputs.start_s
        sells_frr = market.peak_mw("frr_up_mw") > 0 or market.peak_mw("frr_down_mw") > 0
        self._hears_activation = sells_frr or first.strategy.voluntary_frr
        sales = schedule_version(market.schedule) if self._hears_activation else None
        self._mix = first.reserves, first.data.frr_activation_full_mw, sales  # Its request's key.

    @property
    def fcr_activated(self) -> bool:
        """Has the frequency left the dead band, so far, while FCR was sold?"""
        return bool(self._state["fcr_activated"][0])

    def advance(self, piece: Piece) -> NDArray[np.float64]:
        """Run the next piece. Gives its totals: a row for each of TOTAL, a column a scenario."""
        totals = np.zeros((len(TOTAL), len(self.scenarios)))
        self._run(piece, Log(totals, -1, _NO_EVENTS, _NO_SOC, _NO_TRACE))
        return totals

    def forget_extremes(self) -> None:
        """Let the next piece give its own SOC range and uncovered need, not the run's so far."""
        self._state["lowest_mwh"] = self._state["highest_mwh"] = self._state["soc_mwh"]
        self._state["uncovered_mwh"] = -np.inf

    def trace(self, piece: Piece) -> NDArray[Any]:
        """Step a fleet of one through the next piece. Gives a TRACE row for each second."""
        trace = np.empty(len(piece.deviation), TRACE)
        log = Log(np.zeros((len(TOTAL), 1)), -1, _NO_EVENTS, _NO_SOC, trace)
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
        if self.wear:
            log = log._replace(soc_mwh=_soc_buffer(len(piece.deviation)))
        if stepwise:
            if len(self.scenarios) > 1:
                raise ValueError("the stepwise engine takes a fleet of one")
            self._watch = run_stepwise(self._state, self._rules, chunk, trading, log, self._watch)
        else:
            blocks, self._watch = self._blocks(piece, chunk)
            summaries = self._summaries(piece, chunk, blocks)
            run_blocks(self._state, self._rules, chunk, trading, log, blocks, summaries)
        self._desks.check()
        if self.wear:
            self.wear.add(log.soc_mwh)
        self._time_s = piece.end_s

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
            market=self.market.by_mtu(first_mtu, mtus + self._rows_ahead),
            activated=piece.shared(hours_key, hours_by_mtu) if len(activation) else _NOT_ACTIVATED,
            prices=self.tariff.by_mtu(first_mtu, mtus) if self.tariff else _NO_PRICES,
            scratch=np.empty(mtu_s, np.int16),
        )

    def _rule_values(self, *names: str) -> tuple[Any, ...]:
        return itemgetter(*names)(self._rule_by_name)

    def _cuts(self) -> tuple[int, tuple[int, ...]]:
        """The length of an MTU, and the seconds into it at which a block begins."""
        mtu_s, trade_at_s, bid_at_s = self._rule_values("mtu_s", "trade_at_s", "bid_at_s")
        return mtu_s, tuple(sorted({0, trade_at_s, max(0, bid_at_s)}))

    def _blocks(self, piece: Piece, chunk: Chunk) -> tuple[NDArray[Any], Watch]:
        cuts = self._cuts()

        def make() -> tuple[NDArray[Any], Watch]:
            mtu_s, offsets_s = cuts
            room = np.empty((len(chunk.market) - self._rows_ahead) * len(offsets_s), state.BLOCK)
            count = cut_blocks(piece.start_s, piece.end_s, mtu_s, np.array(offsets_s), room)
            blocks = room[:count]
            summaries = self._summaries(piece, chunk, blocks)
            return blocks, mark_alerts(piece.deviation, self._rules, blocks, summaries, self._watch)

        alerts = self._rule_values("fast", "slow", "fast_s", "slow_s", "alert_ends_early")
        return piece.shared(("blocks", cuts, alerts, self._watch), make)

    def _summaries(self, piece: Piece, chunk: Chunk, blocks: NDArray[Any]) -> NDArray[Any]:
        if self.scenarios[0].strategy.voluntary_frr:  # Each lane has its own FRR, and own flows.
            chunk = chunk._replace(activation=NO_ACTIVATION)
        with_loads = bool(self._state["has_load_losses"][0])

        def make() -> NDArray[Any]:
            summaries = np.empty(len(blocks), state.SUMMARY)
            summarise(self._rules, chunk, blocks, summaries, with_loads)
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
        self.totals = np.zeros((len(TOTAL), mtus))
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
        log = Log(self.totals, column, self._events, _NO_SOC, _NO_TRACE)
        self._run(piece, log, stepwise, self.wishes_mw[column:])


def _soc_buffer(seconds: int) -> NDArray[np.float64]:
    """Room for a piece's SOC. Each thread keeps its own, because fresh memory is slow."""
    if len(getattr(_scratch, "soc_mwh", ())) < seconds:
        _scratch.soc_mwh = np.empty(seconds)
    return _scratch.soc_mwh[:seconds]
