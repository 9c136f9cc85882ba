"""A plan's inputs as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hertzbank.analyses.plan.file import Options, PlanFile, PlannedBattery
from hertzbank.analyses.plan.rates import BUY, RESERVE_NAMES, RESERVES, Forecast, Rates
from hertzbank.analyses.plan.windows import Window
from hertzbank.datasets.time.utc import to_column
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.inputs import Inputs
from hertzbank.solver import Floats

DAY_MINUTES = 1440


@dataclass(frozen=True)
class Periods:
    """The MTUs of a plan, and the market's days and product blocks on its own clock."""

    edges_s: NDArray[np.int64]
    clock_minutes: NDArray[np.int64]  # Each MTU's start, in minutes after local midnight.

    @classmethod
    def between(cls, start_s: int, end_s: int, mtu_s: int, timezone: str) -> "Periods":
        edges_s = np.arange(start_s, end_s + 1, mtu_s)
        local = to_column(edges_s[:-1]).dt.convert_time_zone(timezone)
        hours, minutes = local.dt.hour().to_numpy(), local.dt.minute().to_numpy()
        return cls(edges_s, hours.astype(int) * 60 + minutes)

    def __len__(self) -> int:
        return len(self.clock_minutes)

    @property
    def mtu_h(self) -> float:
        return float(self.edges_s[1] - self.edges_s[0]) / 3600

    def blocks(self, minutes: int) -> NDArray[np.int64]:
        """Each MTU's block, counted from 0. A clock change makes one longer or shorter."""
        of_day, number = self.clock_minutes, self.clock_minutes // minutes
        begins = (np.diff(number) != 0) | (of_day[1:] % minutes == 0)
        return np.r_[0, np.cumsum(begins)]

    def days(self) -> Iterator[tuple[int, int]]:
        """The first MTU of each day, and that of the next."""
        firsts = np.flatnonzero(np.diff(self.blocks(DAY_MINUTES), prepend=-1))
        return pairwise([*firsts.tolist(), len(self)])


@dataclass(frozen=True)
class Unit:
    """One battery. The search fills in the rows of `sold_mw` that are `free`."""

    name: str
    battery: PlannedBattery
    scenarios: list[Scenario]  # By price scenario, with the reserves that the file gives.
    rates: Rates
    maintenance_per_mtu: float
    kept_share: float  # What self-discharge leaves of the energy at an MTU's start.
    standby_mwh: float  # What the planned SOC loses in every MTU.
    worst_loss_mw: float
    sold_mw: Floats  # By row and MTU.
    free: NDArray[np.bool_]  # By row.
    most_mw: Floats  # By row and MTU: the power rating, or less after a failed backtest.

    @property
    def limits_mw(self) -> Floats:
        """The battery's power limits as a column: upward, then downward."""
        limits = self.battery.limits
        return np.array([[limits.max_discharge_mw], [limits.max_charge_mw]])

    def total(self, per_mw: Floats, mtus: slice = slice(None)) -> Floats:
        """One of the rates times what is sold, by scenario and MTU."""
        return (per_mw[..., mtus] * self.sold_mw[:, mtus]).sum(axis=1)

    def soc_mwh(self, mtus: slice, start_mwh: Floats) -> Floats:
        """By scenario and edge, from the start of these MTUs to their end."""
        moves_mwh = self.total(self.rates.stored_mwh, mtus) - self.standby_mwh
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
        named = zip((*RESERVE_NAMES, "day-ahead"), peaks_mw, strict=True)
        return ", ".join(f"up to {peak_mw:g} MW {name}" for name, peak_mw in named if peak_mw)

    @property
    def initial_mwh(self) -> Floats:
        level_mwh = self.battery.soc_initial * self.battery.energy_mwh
        return np.full(len(self.rates.probabilities), level_mwh)


@dataclass(frozen=True)
class Problem:
    """What all batteries of a plan share."""

    file: PlanFile
    periods: Periods
    blocks: NDArray[np.int64]  # By row and MTU: a bid is the same throughout a block.
    window: Window
    forecast: Forecast
    series: Inputs | None  # None if there is no frequency to backtest on.
    made_up_frequency: bool

    @property
    def options(self) -> Options:
        return self.file.plan

    @property
    def keeps_safe_range(self) -> bool:
        """Whether the worst case is kept as the robust strategy counts it."""
        return self.options.keep_worst_case and self.file.strategy.kind == "robust"

    @property
    def keeps_face_value(self) -> bool:
        """Whether it is kept as the paper counts it."""
        return self.options.keep_worst_case and not self.keeps_safe_range
