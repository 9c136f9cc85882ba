"""A sweep on Dask. Each worker opens the data once, and keeps them between its tasks."""

import concurrent.futures
import math
import os
import queue
import secrets
import socket
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from hertzbank.analyses.sweep import fingerprints
from hertzbank.analyses.sweep.batches import Part, Runner
from hertzbank.analyses.sweep.grid import Batch, Grid, Span, sections_of
from hertzbank.analyses.sweep.order import Order
from hertzbank.datasets.errors import InputError, filtered_warnings, unwarned, warn
from hertzbank.datasets.store.readings import reading_once
from hertzbank.extras import install_remedy
from hertzbank.scenario.paths import anchored, paths_of
from hertzbank.scenario.scenario import Scenario, settings_of
from hertzbank.scenario.sections import Data
from hertzbank.version import __version__

_SAME_FILES = "Every worker must find the same files under the same path or URL."
_runners: dict[str, Runner] = {}
_lock = threading.Lock()
CONNECT_S = 4
WAIT_FOR_WORKERS_S = 120
_LOOK_EVERY_S = 1.0
_TASKS_A_THREAD = 3  # In flight, so that no thread waits for the network.
_LEAST_TASKS_A_THREAD = 8  # Tasks grow only while each thread gets so many, to end together.
_FULL_FLEETS_A_TASK = 4  # At most.
_FLEETS_A_TASK = 16
_START_WORKERS = "Start one with `dask worker ADDRESS`, and run the sweep again."


class Job(NamedTuple):
    """What each task of a sweep is told, with the fingerprints of what the client has read."""

    name: str
    version: str
    base: Scenario
    by_month: bool
    data: dict[Data, str]
    files: dict[str, str]


def _run_batch(job: Job, batch: Batch) -> tuple[Part, list[str]]:
    """On a worker: run a batch, and return its rows with the warnings for the client to give."""
    runner = _runner_of(job)
    warnings = list[str]()
    with reading_once(runner.readings), unwarned():  # The client has warned of these data.
        _check_data(job, batch, runner)
    with reading_once(runner.readings), filtered_warnings(warnings.append):
        return runner.run(batch, by_month=job.by_month), warnings


def _check_data(job: Job, batch: Batch, runner: Runner) -> None:
    """On a worker: refuse data that differ from those that the client has read."""
    for data in {each for each in sections_of(job.base, "data", batch) if isinstance(each, Data)}:
        if data in job.data:
            try:
                fingerprint = runner.inputs(data).fingerprint
            except InputError as error:
                raise InputError(error.source, f"on a worker, {error.cause}", _SAME_FILES) from None
            if fingerprint != job.data[data]:
                raise InputError(data.frequency, "a worker finds other data there", _SAME_FILES)


def _runner_of(job: Job) -> Runner:
    """On a worker: the sweep's runner. The first task checks the version and the files."""
    with _lock:
        if job.name not in _runners:
            if job.version != __version__:
                cause = f"a worker has hertzbank {__version__}, and the client {job.version}"
                raise InputError("scheduler", cause, "Install the same version everywhere.")
            with reading_once() as readings:
                found = {path: fingerprints.file_fingerprint(Path(path)) for path in job.files}
            for path, fingerprint in job.files.items():
                if found[path] != fingerprint:
                    raise InputError(path, "a worker finds no such file, or another", _SAME_FILES)
            # Two sweeps may share a cluster; any more are left over from clients that were killed.
            for name in list(_runners)[:-1]:
                del _runners[name]
            _runners[job.name] = Runner(job.base)
            _runners[job.name].keeps_data = True
            _runners[job.name].readings = readings
        return _runners[job.name]


def _forget(name: str) -> None:
    with _lock:
        _runners.pop(name, None)


def run_on_cluster(
    runner: Runner, grid: Grid, spans: list[Span], by_month: bool, address: str
) -> Generator[tuple[Span, Part], None, None]:
    """Yield each batch's results as they come. Dask gives a lost worker's tasks to others."""
    grid = grid.anchored(Path.cwd())
    job = _job(runner, grid, by_month)
    order = Order(runner, grid)
    left = list(spans)
    count = sum(span.end - span.first for span in spans)
    with _connected(address) as client:
        ended: queue.Queue[Any] = queue.Queue()
        running: dict[Any, Span] = {}
        while left or running:
            threads = _wait_for_threads(client, address)
            while left and len(running) < threads * _TASKS_A_THREAD:
                span = _next_task_span(left, order, math.ceil(count / threads))
                key = f"hertzbank-{job.name}-{span.first}"
                future = client.submit(_Task(job, grid.batch(order.rows(span))), key=key)
                future.add_done_callback(ended.put)
                running[future] = span
            until_s = time.monotonic() + _LOOK_EVERY_S
            with suppress(queue.Empty):
                while running and (not left or len(running) > threads * (_TASKS_A_THREAD - 1)):
                    future = ended.get(timeout=max(0, until_s - time.monotonic()))
                    part, messages = _result(future, address)
                    for message in messages:
                        warn(message)
                    yield running.pop(future), part
        client.run(_forget, job.name, on_error="ignore")


class _Task:
    """One batch for a worker. Dask would search plain arguments for keys and collections."""

    def __init__(self, job: Job, batch: Batch) -> None:
        self._job = job
        self._batch = batch

    def __call__(self) -> tuple[Part, list[str]]:
        try:
            return _run_batch(self._job, self._batch)
        except Exception as error:
            error.add_note(f"machine {socket.gethostname()}")
            raise


def _result(future: Any, address: str) -> tuple[Part, list[str]]:
    """A task's result. Dask raises a worker's OSError just as that of a lost connection."""
    if future.status == "error" and isinstance(error := future.exception(), OSError | MemoryError):
        cause = f"a worker failed ({type(error).__name__}: {error})".replace(": )", ")")
        remedy = "Mend that on the worker, whose log has more. Then run the sweep again."
        raise InputError(address, cause, remedy, ", ".join(getattr(error, "__notes__", ())))
    return future.result()


def _job(runner: Runner, grid: Grid, by_month: bool) -> Job:
    """Describe a sweep for the workers, with absolute paths: they start in folders of their own."""
    values = {key: value for key, value in settings_of(runner.base).items() if paths_of(key, value)}
    for key, table in zip(("frequency", "frr_activation"), runner.tables, strict=True):
        if isinstance(table, str | os.PathLike):
            values[f"data.{key}"] = os.fspath(table)
        elif table is not None:
            remedy = "Ingest the table into a store that they can reach, and give its path."
            raise InputError(
                "scheduler", "workers cannot read a table or loaded data in this process", remedy
            )
    values = {key: anchored(key, value, Path.cwd()) for key, value in values.items()}
    base = runner.base.with_values(values)
    same = base.data == runner.base.data
    data = fingerprints.data_fingerprints(runner if same else Runner(base), grid)
    files = fingerprints.file_fingerprints(base, grid)
    return Job(secrets.token_hex(8), __version__, base, by_month, data, files)


def _next_task_span(left: list[Span], order: Order, rows_a_thread: int) -> Span:
    """Remove the next task's rows from `left`, and return them.

    A task is no more than a thread's share of the sweep, a few full fleets, or some small ones.
    """
    first, end = left.pop(0)
    rows = order.rows_a_fleet
    full_fleets = min(_FULL_FLEETS_A_TASK, max(1, rows_a_thread // (rows * _LEAST_TASKS_A_THREAD)))
    span = Span(first, min(end, first + min(rows_a_thread, full_fleets * rows)))
    span = order.cut(span, _FLEETS_A_TASK)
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
    """A Dask client, inside which a failure of the cluster becomes one clear error."""
    try:
        import distributed
    except ImportError:
        raise InputError("scheduler", "Dask is not installed", install_remedy("cluster")) from None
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
