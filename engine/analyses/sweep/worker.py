"""What runs on a Dask worker: it opens the data once for a sweep, and keeps them between tasks."""

import threading
from pathlib import Path
from typing import NamedTuple

from hertzbank.analyses.sweep.batches import Part, Runner
from hertzbank.analyses.sweep.fingerprints import file_fingerprint
from hertzbank.analyses.sweep.grid import Batch
from hertzbank.analyses.sweep.scenarios import sections_of
from hertzbank.datasets.errors import InputError, filtered_warnings
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Data
from hertzbank.version import __version__

_SAME_FILES = "Every worker must find the same files under the same path or URL."
_runners: dict[str, Runner] = {}
_lock = threading.Lock()


class Job(NamedTuple):
    """What each task of a sweep is told, with the fingerprints of what the client has read."""

    name: str
    version: str
    base: Scenario
    by_month: bool
    data: dict[Data, str]
    files: dict[str, str]


def run_batch(job: Job, batch: Batch) -> tuple[Part, list[str]]:
    """The rows, and the warnings for the client to give."""
    runner, heard = _runner_of(job), list[str]()
    with filtered_warnings(lambda message: False):  # The client has warned of these data.
        _check_data(job, batch, runner)
    with filtered_warnings(heard.append):
        return runner.run(batch, by_month=job.by_month), heard


def _check_data(job: Job, batch: Batch, runner: Runner) -> None:
    for data in {each for each in sections_of(job.base, "data", batch) if isinstance(each, Data)}:
        if data in job.data:
            try:
                fingerprint = runner.inputs(data).fingerprint
            except InputError as error:
                raise InputError(error.source, f"on a worker, {error.cause}", _SAME_FILES) from None
            if fingerprint != job.data[data]:
                raise InputError(data.frequency, "a worker finds other data there", _SAME_FILES)


def _runner_of(job: Job) -> Runner:
    with _lock:
        if job.name not in _runners:
            if job.version != __version__:
                cause = f"a worker has hertzbank {__version__}, and the client {job.version}"
                raise InputError("scheduler", cause, "Install the same version everywhere.")
            for path, fingerprint in job.files.items():
                if file_fingerprint(Path(path)) != fingerprint:
                    raise InputError(path, "a worker finds no such file, or another", _SAME_FILES)
            # Two sweeps may share a cluster; any more are left over from clients that were killed.
            for name in list(_runners)[:-1]:
                del _runners[name]
            _runners[job.name] = Runner(job.base)
            _runners[job.name].keeps_data = True
        return _runners[job.name]


def forget(name: str) -> None:
    with _lock:
        _runners.pop(name, None)
