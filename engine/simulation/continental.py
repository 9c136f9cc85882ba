"""Driving the Continental kernels: the block engine, or the stepwise one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.engines.blocks import run_blocks
from hertzbank.kernels.engines.decisions import ready_at_start
from hertzbank.kernels.engines.stepwise import run_stepwise
from hertzbank.kernels.state import AlertState, Chunk, Log
from hertzbank.kernels.trader_state import Trading
from hertzbank.simulation.driver import Driver, KernelCall
from hertzbank.simulation.inputs import Piece
from hertzbank.simulation.merit_order import called_shares
from hertzbank.simulation.parameters import rule_record
from hertzbank.simulation.sharing import uses_activation
from hertzbank.simulation.summary_cache import SummaryCache
from hertzbank.simulation.trader_feed import TraderFeed


class ContinentalDriver(Driver):
    """Beside the FLEET row it holds the alert state of the frequency, and its traders."""

    def start(self) -> None:
        first = self.scenarios[0]
        self._rules = rule_record(first.rules, first.strategy, self.inputs.start_s)
        self._traders = TraderFeed(self.scenarios, self.sales, self.tariff)
        self._cache = SummaryCache(self.scenarios, self.sales, self.fleet, self._rules)
        self._alert_state = AlertState(0, 0, False)
        self._uses_activation = uses_activation(first, self.sales)

    def prepare(self, piece: Piece, chunk: Chunk) -> None:
        chunk = self._with_activation(piece, chunk)
        blocks = self._cache.bare_blocks(piece)
        self._cache.summaries(piece, chunk, blocks)
        self._cache.histograms(piece, chunk, blocks)

    def run(self, call: KernelCall) -> None:
        chunk = self._with_activation(call.piece, call.chunk)
        trading = self._traders.trading(chunk.first_mtu, len(chunk.market), call.wishes_mw)
        if not call.stepwise:
            self._run_blocks(call.piece, chunk, trading, call.log)
        elif len(self.scenarios) > 1:
            raise ValueError("the stepwise engine takes a fleet of one")
        else:
            log = self.with_ageing(call.log, len(chunk.deviation))
            self._alert_state = run_stepwise(
                self.fleet, self._rules, chunk, trading, log, self._alert_state
            )
        self._traders.check()

    def ready_at_start(self, call: KernelCall) -> NDArray[np.bool_]:
        """Whether each lane is ready before its first second: a row for up, and one for down."""
        ready = np.empty((2, len(self.scenarios)), bool)
        chunk = self._with_activation(call.piece, call.chunk)
        trading = self._traders.trading(chunk.first_mtu, len(chunk.market), call.wishes_mw)
        ready_at_start(self.fleet, self._rules, chunk, trading, call.log, ready)
        return ready

    def checkpoint(self) -> tuple[AlertState, bytes]:
        return self._alert_state, self._traders.records.tobytes()

    def restore(self, checkpoint: Any) -> None:
        self._alert_state, saved = checkpoint
        records = self._traders.records
        records[:] = np.frombuffer(saved, records.dtype, len(records))

    def _run_blocks(self, piece: Piece, chunk: Chunk, trading: Trading, log: Log) -> None:
        cache = self._cache
        blocks, self._alert_state = cache.blocks(piece, chunk, self._alert_state)
        summaries = cache.summaries(piece, chunk, blocks)
        histograms = cache.histograms(piece, chunk, blocks)
        if self.wear:
            noise_mwh = float(self.wear.cells["shared_noise_mwh"][0])
            log = log._replace(idle_profiles=cache.idle_profiles(piece, chunk, noise_mwh))
        done = 0
        while done < len(blocks):  # The kernel returns early when ageing needs more room.
            log = self.with_ageing(log, self.sales.mtu_s)
            done = run_blocks(
                self.fleet, self._rules, chunk, trading, log, blocks, summaries, histograms, done
            )

    def _with_activation(self, piece: Piece, chunk: Chunk) -> Chunk:
        """The chunk with the share of the fleet's FRR that is called in each second."""
        if not (self._uses_activation and len(piece.activation)):
            return chunk
        in_mw = self.inputs.activation_in_mw
        shares = called_shares(self.scenarios[0], self.sales, piece) if in_mw else piece.activation
        activated = self._cache.activated(piece, shares, in_mw)
        return chunk._replace(activation=shares, activated=activated)
