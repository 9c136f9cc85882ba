"""Threads that take fleets through the months.

A fleet's months follow each other, but fleets are independent. A free thread takes the fleet that
is furthest behind, so all of them cross a month while it is in the cache, and none waits for the
slowest. Reading is a job like any other, done a little ahead.
"""

import heapq
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.errors import InputError
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.inputs import MonthCache, Piece

_MONTHS_OPEN = 4
_REPORT_EVERY_S = 0.2


def thread_count(threads: int | None) -> int:
    """The number of threads asked for, or else one for each core that this process may use."""
    if threads is None:
        has_affinity = hasattr(os, "sched_getaffinity")
        return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    if not isinstance(threads, int | np.integer) or threads < 1:
        raise InputError("threads", f"{threads!r} is no number of threads", "Give 1 or more.")
    return int(threads)


def run_fleets(
    fleets: Sequence[Fleet],
    cache: MonthCache,
    threads: int,
    by_month: bool,
    report: Callable[[float], None],
) -> list[NDArray[np.float64]]:
    """Run fleets through all months, and return each one's totals, with the months last.

    `report` is called with the number of scenarios done. With `by_month`, the extremes are each
    month's own, which takes a little longer.
    """
    jobs = _WorkQueue(fleets, cache, by_month)
    threads = min(threads, len(fleets) + 1)
    with ThreadPoolExecutor(threads, "hertzbank") as pool:
        try:
            running = {pool.submit(jobs.work) for _ in range(threads)}
            while running:
                ended, running = wait(running, _REPORT_EVERY_S, FIRST_EXCEPTION)
                for thread in ended:
                    thread.result()
                report(jobs.scenario_months / cache.months)
        finally:
            jobs.stop()
    return [np.stack(months, axis=-1) for months in jobs.totals]


class _WorkQueue:
    """The work that the threads share: months to read, and fleets to advance by a month."""

    def __init__(self, fleets: Sequence[Fleet], cache: MonthCache, by_month: bool) -> None:
        self._by_month = by_month
        self._fleets = fleets
        self._cache = cache
        self._reader = cache.pieces()
        self.totals: list[list[NDArray[np.float64]]] = [[] for _ in fleets]
        self.scenario_months = 0
        self._waiting = [(0, index) for index in range(len(fleets))]  # A heap of (month, fleet).
        self._open: dict[int, Piece] = {}
        self._fleets_to_go = [len(fleets)] * cache.months
        self._months_read = 0
        self._reading = self._stopped = False
        self._changed = threading.Condition()

    def work(self) -> None:
        while job := self._next_job():
            job()

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()

    def _next_job(self) -> Callable[[], None] | None:
        """Wait for a month to read or a fleet to advance. None once all is done, or stopped."""
        with self._changed:
            while self._fleets_to_go[-1] and not self._stopped:
                month = self._waiting[0][0] if self._waiting else self._months_read
                more = self._months_read < self._cache.months and len(self._open) < _MONTHS_OPEN
                if more and not self._reading and self._months_read <= month + 1:
                    self._reading = True
                    return self._read
                if month in self._open:
                    return partial(self._advance, *heapq.heappop(self._waiting))
                self._changed.wait()
            return None

    def _read(self) -> None:
        piece = next(self._reader)
        with self._changed:
            month = self._months_read
            self._months_read = month + 1
            self._reading = False
            self._changed.notify_all()
        self._fleets[0].prepare(piece)
        with self._changed:
            self._open[month] = piece
            self._changed.notify_all()

    def _advance(self, month: int, index: int) -> None:
        fleet = self._fleets[index]
        if self._by_month:
            fleet.forget_extremes()
        self.totals[index].append(fleet.advance(self._open[month]))
        with self._changed:
            self.scenario_months += len(fleet.scenarios)
            self._fleets_to_go[month] -= 1
            if not self._fleets_to_go[month]:
                del self._open[month]
                self._cache.leave(month)
            if month + 1 < self._cache.months:
                heapq.heappush(self._waiting, (month + 1, index))
            self._changed.notify_all()
