"""A real Dask scheduler and its workers, as processes on the loopback interface."""

import socket
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@dataclass
class Cluster:
    folder: Path
    address: str = field(default_factory=free_address)
    processes: list = field(default_factory=list)  # The scheduler, then the workers.

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
        with (self.folder / f"dask-{len(self.processes)}.log").open("w") as log:
            self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=log))

    def start_workers(self, count):
        """One thread each, and no nanny: a worker that is killed stays dead."""
        from distributed import Client

        for _ in range(count):
            options = ["--nthreads", "1", "--no-nanny", "--local-directory", str(self.folder)]
            self.start("worker", self.address, *options)
        with Client(self.address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(sum(each.poll() is None for each in self.processes[1:]), 60)


@contextmanager
def running_cluster(folder, workers):
    cluster = Cluster(folder)
    try:
        cluster.start("scheduler", "--port", cluster.address.rpartition(":")[2])
        cluster.start_workers(workers)
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
