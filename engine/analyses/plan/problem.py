"""A plan's inputs as arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hertzbank.analyses.plan.keys import Options, PlannedBattery
from hertzbank.analyses.plan.periods import Periods
from hertzbank.analyses.plan.rates import BUY, RESERVES, Rates
from hertzbank.analyses.plan.windows import Window
from hertzbank.solver import Floats


@dataclass(frozen=True)
class Unit:
    """One battery. The search fills in the rows of `sold_mw` that are `free`."""

    name: str
    battery: PlannedBattery
    rates: Rates
    maintenance_per_mtu: float
    kept_share: float  # What self-discharge leaves of the energy at an MTU's start.
    sold_mw: Floats  # By row and MTU.
    free: NDArray[np.bool_]  # By row.
    most_mw: Floats  # By row and MTU: the power rating, or less after a failed backtest.

    def total(self, per_mw: Floats, mtus: slice = slice(None)) -> Floats:
        """One of the rates times what is sold, by scenario and MTU."""
        return (per_mw[..., mtus] * self.sold_mw[:, mtus]).sum(axis=1)

    def soc_mwh(self, mtus: slice, start_mwh: Floats) -> Floats:
        """By scenario and edge, from the start of these MTUs to their end."""
        moves_mwh = self.total(self.rates.stored_mwh, mtus)
        levels_mwh = [start_mwh]
        for move_mwh in moves_mwh.T:
            levels_mwh.append(levels_mwh[-1] * self.kept_share + move_mwh)
        return np.array(levels_mwh).T

    def has_held_reserves(self, mtu: int) -> bool:
        """Can activation have moved SOC off the plan before this MTU?"""
        return bool(self.sold_mw[RESERVES, :mtu].any())

    def describe_held(self, mtus: slice) -> str:
        peaks_mw = self.sold_mw[:, mtus].max(axis=1) * ~self.free
        peaks_mw = np.r_[peaks_mw[RESERVES], peaks_mw[BUY:].max()]
        named = zip(("FCR", "FRR up", "FRR down", "day-ahead"), peaks_mw, strict=True)
        return ", ".join(f"up to {peak_mw:g} MW {name}" for name, peak_mw in named if peak_mw)

    @property
    def initial_mwh(self) -> Floats:
        level_mwh = self.battery.soc_initial * self.battery.energy_mwh
        return np.full(len(self.rates.probabilities), level_mwh)


@dataclass(frozen=True)
class Problem:
    source: str
    options: Options
    periods: Periods
    blocks: NDArray[np.int64]  # By row and MTU: a bid is the same throughout a block.
    window: Window
