"""The blocks, summaries and profiles of a piece of the data, computed once for all fleets.

Each is cached under a key that must name everything it depends on, beside the samples.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels import state
from hertzbank.kernels.engines.histograms import make_histograms
from hertzbank.kernels.engines.idle_profiles import make_idle_profiles
from hertzbank.kernels.engines.summaries import split_into_blocks, sum_activation, summarise
from hertzbank.kernels.rules.alerts import mark_alerts
from hertzbank.kernels.state import AlertState, Chunk, Histograms, IdleProfiles
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.inputs import NO_ACTIVATION, Piece
from hertzbank.simulation.parameters import PATH_FIELDS, fcr_scale
from hertzbank.simulation.sales import Sales
from hertzbank.simulation.schedules import schedule_version

NO_PROFILES = IdleProfiles(np.empty(0, np.int64), np.empty(0))
_NO_HISTOGRAMS = Histograms(0, np.empty(0, np.int64), np.empty(0))
_LANES_FOR_HISTOGRAMS = 24
_NAMES = state.RULES.names or ()
# From a RULES row's values: those that the FCR response, the alerts and the blocks depend on.
_response, _alerts, _times = (
    itemgetter(*map(_NAMES.index, names.split()))
    for names in (
        "deadband ramp_offset full",
        "fast slow fast_s slow_s alert_ends_early",
        "mtu_s trade_at_s bid_at_s",
    )
)


class SummaryCache:
    """Cached block summaries for one fleet, whose FLEET and RULES rows it is given."""

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        sales: Sales,
        fleet: NDArray[Any],
        rules: NDArray[Any],
    ) -> None:
        self._first = scenarios[0]
        self._lanes = len(scenarios)
        self._sales = sales
        self._fleet = fleet
        self._rules = rules
        values = rules.item()
        self._response = _response(values)
        self._alerts = _alerts(values)
        self._mtu_s, trade_at_s, bid_at_s = _times(values)
        # The seconds into an MTU at which a block begins.
        self._block_starts = self._mtu_s, tuple(sorted({0, trade_at_s, max(0, bid_at_s)}))

    @cached_property
    def _sales_key(self) -> Hashable:
        """A key for all that the first lane's request depends on, beside the samples."""
        full_mw = self._first.data.frr_activation_full_mw
        return self._first.reserves, full_mw, schedule_version(self._sales.schedule)

    def activated(
        self, piece: Piece, activation: NDArray[np.int32], in_merit_order: bool
    ) -> NDArray[Any]:
        """Each MTU's hours of full FRR activation. In a merit order they depend on the bid."""

        def make() -> NDArray[Any]:
            hours = np.empty(piece.mtus(self._mtu_s), state.ACTIVATED)
            sum_activation(activation, piece.start_s % self._mtu_s, self._mtu_s, hours)
            return hours

        return piece.shared((self._mtu_s, self._sales_key if in_merit_order else None), make)

    def bare_blocks(self, piece: Piece) -> NDArray[Any]:
        """Cut a piece into blocks at each MTU boundary and decision, with no alerts marked."""
        mtu_s, offsets_s = self._block_starts
        room = np.empty(piece.mtus(mtu_s) * len(offsets_s), state.BLOCK)
        count = split_into_blocks(piece.start_s, piece.end_s, mtu_s, np.array(offsets_s), room)
        return room[:count]

    def blocks(
        self, piece: Piece, chunk: Chunk, before: AlertState
    ) -> tuple[NDArray[Any], AlertState]:
        """Return a piece's blocks and the final alert state, given the state before it."""

        def make() -> tuple[NDArray[Any], AlertState]:
            blocks = self.bare_blocks(piece)
            summaries = self.summaries(piece, chunk, blocks)
            return blocks, mark_alerts(piece.deviation, self._rules, blocks, summaries, before)

        return piece.shared(("blocks", self._block_starts, self._alerts, before), make)

    def summaries(self, piece: Piece, chunk: Chunk, blocks: NDArray[Any]) -> NDArray[Any]:
        """Each block's summary: what the reserves ask for in it, with no trade."""
        if self._first.strategy.voluntary_frr:  # Each lane has its own FRR, and own flows.
            chunk = chunk._replace(activation=NO_ACTIVATION)
        with_loads = bool(self._fleet["has_load_losses"][0])

        def make() -> NDArray[Any]:
            summaries = np.empty(len(blocks), state.SUMMARY)
            summarise(self._rules, chunk, blocks, summaries, fcr_scale(self._first), with_loads)
            return summaries

        sales = self._sales_key if len(chunk.activation) else None
        key = "summaries", self._block_starts, self._response, sales, with_loads
        return piece.shared(key, make)

    def histograms(self, piece: Piece, chunk: Chunk, blocks: NDArray[Any]) -> Histograms:
        """Each block's histogram of responses by level. It pays for many lanes with FCR alone."""
        if len(chunk.activation) or self._lanes < _LANES_FOR_HISTOGRAMS:
            return _NO_HISTOGRAMS

        def make() -> Histograms:
            return make_histograms(self._rules, chunk, blocks, self.summaries(piece, chunk, blocks))

        return piece.shared(("histograms", self._block_starts, self._response), make)

    def idle_profiles(self, piece: Piece, chunk: Chunk, noise_mwh: float) -> IdleProfiles:
        """The first lane's ageing profile of each MTU, for when it has no trade.

        There are none unless the piece will be run again, and no path depends on SOC or on bids.
        """
        battery = self._first.battery
        strategy = self._first.strategy
        if not piece.comes_again or battery.self_discharge_per_day or strategy.voluntary_frr:
            return NO_PROFILES

        def make() -> IdleProfiles:
            mtus = piece.mtus(self._mtu_s)
            return make_idle_profiles(self._fleet, self._rules, chunk, mtus, noise_mwh)

        path = [float(self._fleet[name][0, 0]) for name in (*PATH_FIELDS, "standby_mwh_per_s")]
        request = self._mtu_s, self._response, self._sales_key, len(chunk.activation)
        return piece.shared(("idle profiles", request, *path, noise_mwh), make)
