"""Handing a sweep's batches to the workers of a Dask scheduler."""

import concurrent.futures
import math
import os
import queue
import secrets
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hertzbank.analyses.sweep.batches import Part, Runner, lanes_for
from hertzbank.analyses.sweep.fingerprints import data_fingerprints, file_fingerprints
from hertzbank.analyses.sweep.grid import Batch, Grid, Span
from hertzbank.analyses.sweep.worker import Job, forget, run_batch
from hertzbank.datasets.errors import InputError, warn
from hertzbank.scenario.paths import anchored, paths_of
from hertzbank.scenario.scenario import settings_of
from hertzbank.version import __version__

CONNECT_S = 4
WAIT_FOR_WORKERS_S = 120
_LOOK_EVERY_S = 1.0
_TASKS_A_THREAD = 3  # In flight, so that no thread waits for the network.
_FULL_FLEETS_A_TASK = 4  # At most.
_FLEETS_A_TASK = 16
_START_WORKERS = "Start one with `dask worker ADDRESS`, and run the sweep again."


def run_on_cluster(
    runner: Runner, grid: Grid, spans: list[Span], by_month: bool, address: str
) -> Generator[tuple[Span, Part], None, None]:
    """Each batch as it is finished. The scheduler gives a lost worker's tasks to the others."""
    grid = grid.anchored(Path.cwd())
    job = _job(runner, grid, by_month)
    lanes, left = lanes_for(job.base, grid), list(spans)
    count = sum(span.end - span.first for span in spans)
    with _connected(address) as client:
        ended: queue.Queue[Any] = queue.Queue()
        running: dict[Any, Span] = {}
        while left or running:
            threads = _wait_for_threads(client, address)
            while left and len(running) < threads * _TASKS_A_THREAD:
                span = _take(left, grid, math.ceil(count / threads), lanes)
                key = f"hertzbank-{job.name}-{span.first}"
                future = client.submit(_Task(job, grid.batch(span)), key=key)
                future.add_done_callback(ended.put)
                running[future] = span
            until_s = time.monotonic() + _LOOK_EVERY_S
            with suppress(queue.Empty):
                while running and (not left or len(running) > threads * (_TASKS_A_THREAD - 1)):
                    future = ended.get(timeout=max(0, until_s - time.monotonic()))
                    part, messages = future.result()
                    for message in messages:
                        warn(message)
                    yield running.pop(future), part
        client.run(forget, job.name, on_error="ignore")


class _Task:
    """Opaque to Dask, which would search plain arguments for its own keys and collections."""

    def __init__(self, job: Job, batch: Batch) -> None:
        self._job, self._batch = job, batch

    def __call__(self) -> tuple[Part, list[str]]:
        return run_batch(self._job, self._batch)


def _job(runner: Runner, grid: Grid, by_month: bool) -> Job:
    """The scenario with absolute paths, since workers start in folders of their own."""
    values = {key: value for key, value in settings_of(runner.base).items() if paths_of(key, value)}
    for key, table in zip(("frequency", "frr_activation"), runner.tables, strict=True):
        if isinstance(table, str | os.PathLike):
            values[f"data.{key}"] = os.fspath(table)
        elif table is not None:
            remedy = "Ingest the table into a store that they can reach, and give its path."
            raise InputError("scheduler", "workers cannot read a table in this process", remedy)
    values = {key: anchored(key, value, Path.cwd()) for key, value in values.items()}
    base = runner.base.with_values(values)
    same = base.data == runner.base.data
    data = data_fingerprints(runner if same else Runner(base), grid)
    files = file_fingerprints(base, grid)
    return Job(secrets.token_hex(8), __version__, base, by_month, data, files)


def _take(left: list[Span], grid: Grid, share: int, lanes: int) -> Span:
    """The next task: a thread's share of a small sweep, or a few full fleets of a large one."""
    first, end = left.pop(0)
    full_fleets = min(_FULL_FLEETS_A_TASK, max(1, share // (lanes * 8)))
    span = Span(first, min(end, first + min(share, full_fleets * lanes)))
    span = grid.cut(span, _FLEETS_A_TASK, lanes)
    if span.end < end:
        left.insert(0, Span(span.end, end))
    return span


def _wait_for_threads(client: Any, address: str) -> int:
    deadline_s = time.monotonic() + WAIT_FOR_WORKERS_S
    while not (threads := _threads(client)):
        if time.monotonic() > deadline_s:
            cause = f"the scheduler has had no worker for {WAIT_FOR_WORKERS_S} s"
            raise InputError(address, cause, _START_WORKERS)
        warn(f"{address}: the scheduler has no worker. Waiting up to {WAIT_FOR_WORKERS_S} s.")
        time.sleep(_LOOK_EVERY_S / 4)
    return threads


def _threads(client: Any) -> int:
    if client.status != "running":
        raise ConnectionError
    return sum(client.nthreads().values())


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        remedy = "Install it with: pip install 'hertzbank[cluster]'"
        raise InputError("scheduler", "Dask is not installed", remedy) from None
    remedy = "Start one with `dask scheduler`, and give its address, such as tcp://10.0.0.5:8786."
    if not isinstance(address, str) or not address.strip():
        raise InputError("scheduler", f"{address!r} is no address", remedy)
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        cause = f"no Dask scheduler answers there ({str(error).splitlines()[0]})"
        raise InputError(address, cause, remedy) from None
    try:
        yield client
    except distributed.KilledWorker:
        remedy = "See the workers' logs: each may need 1.5 GB of memory. Then run the sweep again."
        raise InputError(address, "workers keep dying on the same task", remedy) from None
    except ImportError as error:
        remedy = "Install the same version of hertzbank for the scheduler and every worker."
        raise InputError(address, f"the cluster cannot load the task ({error})", remedy) from None
    except (OSError, concurrent.futures.CancelledError, distributed.client.ClosedClientError):
        remedy = "Start it and run the sweep again; it goes on from what has been saved."
        raise InputError(address, "the connection to the scheduler was lost", remedy) from None
    finally:
        with suppress(OSError):
            client.close()
