"""The strategy's look-ahead as linear weights, so that a program can keep its worst case."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hertzbank.scenario.sections import Rules, Strategy
from hertzbank.simulation.parameters import rule_record
from hertzbank.solver import Floats


@dataclass(frozen=True, eq=False)
class Window:
    """From an intraday decision to the end of the MTU that it trades."""

    hours: Floats  # How much of each MTU lies inside.
    # By placement of the alert block and MTU: the FCR energy of one MW. For `robust` it is only
    # what the block adds to the lasting share, and there is room for a whole block after the end.
    fcr_hours: Floats
    lasting_share: float

    @classmethod
    def of(cls, rules: Rules, strategy: Strategy) -> "Window":
        record = rule_record(rules, strategy)[0]
        mtu_s, lead_s = int(record["mtu_s"]), int(record["lead_s"])
        edges_s = np.maximum(np.arange(lead_s % -mtu_s, lead_s + mtu_s + 1, mtu_s), 0)
        hours = np.diff(edges_s) / 3600
        if not record["plans_as_ler"]:
            return cls(hours, hours[None] * (not record["counts_losses"]), 1.0)
        block_s = np.cumsum([0, record["lead_in_s"], record["full_s"]])
        share = float(record["normal_share"])
        lasting_h = hours * share
        if record["counts_losses"]:
            later_s = np.minimum(np.arange(mtu_s, block_s[-1] + mtu_s, mtu_s), block_s[-1])
            edges_s, lasting_h = np.r_[edges_s, edges_s[-1] + later_s], np.zeros(1)
        # The energy bends only where an edge of the block meets an edge of an MTU.
        placements_s = np.unique(edges_s[:, None] - block_s)
        above_normal = np.array([record["lead_in_share"], 1.0]) - share
        extra_s = np.r_[0, np.cumsum(np.diff(block_s) * above_normal)]
        so_far_s = np.interp(edges_s - placements_s[:, None], block_s, extra_s)
        return cls(hours, lasting_h + np.diff(so_far_s) / 3600, share)

    @property
    def reach(self) -> int:
        """How many MTUs a decision looks at."""
        return self.fcr_hours.shape[1]

    @property
    def ahead(self) -> int:
        """How many of them lie after the one that it trades."""
        return self.reach - len(self.hours)


@lru_cache(maxsize=256)
def worst_placements(window: Window, changes: tuple[bool, ...]) -> Floats:
    """The rows of `fcr_hours` that can be the worst, if capacity changes only at these edges."""
    firsts = np.flatnonzero([True, *changes])
    by_block = np.add.reduceat(window.fcr_hours, firsts, axis=1).round(12)
    by_block, rows = np.unique(by_block, axis=0, return_index=True)
    rivals = (by_block[:, None] <= by_block).all(axis=2).sum(axis=1)
    return window.fcr_hours[rows[rivals == 1]]
