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
    fcr_hours: Floats  # By placement of the alert block and MTU: the FCR energy of one MW.

    @classmethod
    def of(cls, rules: Rules, strategy: Strategy) -> "Window":
        record = rule_record(rules, strategy)[0]
        mtu_s, lead_s = int(record["mtu_s"]), int(record["lead_s"])
        edges_s = np.maximum(np.arange(lead_s % -mtu_s, lead_s + mtu_s + 1, mtu_s), 0)
        hours = np.diff(edges_s) / 3600
        if not record["plans_as_ler"]:
            return cls(hours, hours[None])
        # The energy bends only where an edge of the block meets an edge of an MTU.
        block_s = np.cumsum([0, record["lead_in_s"], record["full_s"]])
        placements_s = np.unique(edges_s[:, None] - block_s)
        above_normal = np.array([record["lead_in_share"], 1.0]) - record["normal_share"]
        extra_s = np.r_[0, np.cumsum(np.diff(block_s) * above_normal)]
        so_far_s = np.interp(edges_s - placements_s[:, None], block_s, extra_s)
        return cls(hours, hours * record["normal_share"] + np.diff(so_far_s) / 3600)


@lru_cache(maxsize=256)
def worst_placements(window: Window, changes: tuple[bool, ...]) -> Floats:
    """The rows of `fcr_hours` that can be the worst, if capacity changes only at these edges."""
    firsts = np.flatnonzero([True, *changes])
    by_block = np.add.reduceat(window.fcr_hours, firsts, axis=1).round(12)
    by_block, rows = np.unique(by_block, axis=0, return_index=True)
    rivals = (by_block[:, None] <= by_block).all(axis=2).sum(axis=1)
    return window.fcr_hours[rows[rivals == 1]]
