"""Traces. A run keeps none, so that its memory stays flat; the seconds wanted are run again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.datasets.time.utc import month_edges_s, to_column
from hertzbank.kernels.state import DAY_S
from hertzbank.kernels.totals import TOTAL
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.fleet import Checkpoint, Fleet, Recorder
from hertzbank.simulation.inputs import Inputs, Piece
from hertzbank.simulation.market import Market
from hertzbank.simulation.tariff import Tariff
from hertzbank.simulation.totals import complies
from hertzbank.simulation.traders import Trader

SOC_RANGE = ("soc_lowest_mwh", "soc_highest_mwh")
_HOUR_S = 3600


@dataclass(frozen=True)
class Replay:
    """What it takes to run any part of a finished run again."""

    scenario: Scenario
    inputs: Inputs
    market: Market
    checkpoints: Sequence[Checkpoint]
    deviations: Sequence[pl.DataFrame] = ()  # Each piece's `deviation_range`, if the run kept it.
    tariff: Tariff | None = None  # For its fingerprint: a replay books no money.
    trader: Trader | None = None  # Who was asked in the run. `market` holds its wishes.

    def seconds(self, windows_s: Sequence[tuple[int, int]]) -> Iterator[pl.DataFrame]:
        """Every second inside the (start, end) windows, in order; a frame is a UTC day at most."""
        edges_s = set(month_edges_s(self.inputs.start_s, self.inputs.end_s))
        for start_s, end_s in windows_s:
            edges_s |= {start_s // _HOUR_S * _HOUR_S, -(-end_s // _HOUR_S) * _HOUR_S}
            edges_s |= set(range(start_s // DAY_S * DAY_S + DAY_S, end_s, DAY_S))
        fleet = Fleet([self.scenario], self.inputs, self.market)
        checkpoints = [fleet.checkpoint(), *self.checkpoints]
        ends_s = [*(each.time_s for each in self.checkpoints), self.inputs.end_s]
        for checkpoint, until_s in zip(checkpoints, ends_s, strict=True):
            if not (inside_s := _clipped(windows_s, checkpoint.time_s, until_s)):
                continue
            fleet.restore(checkpoint)
            last_s = min(until_s, -(-max(end_s for _, end_s in inside_s) // _HOUR_S) * _HOUR_S)
            inner_s = sorted(edge_s for edge_s in edges_s if checkpoint.time_s < edge_s < last_s)
            for piece in self.inputs.pieces([checkpoint.time_s, *inner_s, last_s]):
                if wanted_s := _clipped(inside_s, piece.start_s, piece.end_s):
                    yield _traced(fleet, piece, wanted_s)
                else:
                    fleet.advance(piece)

    def soc_range(self) -> dict[str, NDArray[np.float64]]:
        """The lowest and highest SOC of each MTU."""
        recorder = Recorder(self.scenario, self.inputs, self.market, soc_range=True)
        for piece in self.inputs.pieces():
            recorder.record(piece)
        return {name: recorder.totals[getattr(TOTAL, name)].copy() for name in SOC_RANGE}

    def passes_on_robust(self) -> bool:
        """Would the same battery comply on the `robust` strategy?"""
        if not self.market.family.trades:
            return False
        scenario = self.scenario.with_values({"strategy.kind": "robust"})
        fleet = Fleet([scenario], self.inputs, self.market)
        months = []
        table = self.market.family.totals
        for piece in self.inputs.pieces():
            months.append(fleet.advance(piece))
            if not complies(table.columns(table.fold(np.stack(months, axis=-1)))):
                return False
        return True

    def deviation_range(self) -> pl.DataFrame:
        """The lowest and highest deviation of each MTU."""
        pieces = self.inputs.pieces()
        mtu_s = self.market.mtu_s
        return pl.concat(self.deviations or (deviation_range(piece, mtu_s) for piece in pieces))


def deviation_range(piece: Piece, mtu_s: int) -> pl.DataFrame:
    """The lowest and highest deviation of each MTU of one piece."""
    starts_s = np.arange(piece.start_s // mtu_s * mtu_s, piece.end_s, mtu_s)
    firsts = (starts_s - piece.start_s).clip(0)
    columns = {
        f"deviation_{name}_mhz": pick.reduceat(piece.deviation, firsts) / 10
        for name, pick in (("lowest", np.minimum), ("highest", np.maximum))
    }
    return pl.DataFrame({"time": to_column(starts_s), **columns})


def _clipped(
    windows_s: Sequence[tuple[int, int]], start_s: int, end_s: int
) -> list[tuple[int, int]]:
    """The parts of the (start, end) windows that lie from `start_s` to `end_s`."""
    parts_s = [(max(first_s, start_s), min(last_s, end_s)) for first_s, last_s in windows_s]
    return [(first_s, last_s) for first_s, last_s in parts_s if first_s < last_s]


def _traced(fleet: Fleet, piece: Piece, windows_s: Sequence[tuple[int, int]]) -> pl.DataFrame:
    """Step a fleet through a piece, and return the trace of the seconds inside the windows."""
    wanted = np.zeros(len(piece.deviation), bool)
    for start_s, end_s in windows_s:
        wanted[start_s - piece.start_s : end_s - piece.start_s] = True

    times = to_column(np.arange(piece.start_s, piece.end_s))
    leading = pl.DataFrame({"time": times, "deviation_mhz": piece.deviation / 10})
    return leading.hstack(fleet.trace(piece)).filter(wanted)
