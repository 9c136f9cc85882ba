"""The MTUs of a plan, and the market's days and product blocks on its own clock."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.time.utc import to_column

DAY_MINUTES = 1440


@dataclass(frozen=True)
class Periods:
    edges_s: NDArray[np.int64]
    clock_minutes: NDArray[np.int64]  # Each MTU's start, in minutes after local midnight.

    @classmethod
    def between(cls, start_s: int, end_s: int, mtu_s: int, timezone: str) -> "Periods":
        edges_s = np.arange(start_s, end_s + 1, mtu_s)
        local = to_column(edges_s[:-1]).dt.convert_time_zone(timezone)
        hours, minutes = (
            part.to_numpy().astype(int) for part in (local.dt.hour(), local.dt.minute())
        )
        return cls(edges_s, hours * 60 + minutes)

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
