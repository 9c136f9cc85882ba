"""Sweeps on a real scheduler with two worker processes."""

import errno
import json
import socket

import polars as pl
import pytest
from dask_cluster import free_address, running_cluster
from polars.testing import assert_frame_equal

import hertzbank
from hertzbank import InputError
from hertzbank.analyses.sweep import cluster as on_cluster

pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

VARY = {"battery.energy_mwh": [-1, 20, 45], "reserves.fcr_mw": [3, 8]}
MANY = {"battery.energy_mwh": [30, 45], "reserves.fcr_mw": [k / 30 for k in range(240)]}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("dask"), workers=2) as running:
        yield running


@pytest.mark.parametrize("by", [None, "month"])
def test_same_rows_as_here(cluster, priced, schedule, stores, monkeypatch, by):
    monkeypatch.chdir(stores)  # The workers have started elsewhere.
    values = {"data.frequency": "store", "reserves.schedule": schedule}
    scenario = priced.with_values(values | {"data.frr_activation": (stores / "afrr").as_uri()})
    vary = VARY | {"data.frequency": ["store", "other"], "ageing.temperature_c": [25]}
    with pytest.warns(hertzbank.InputWarning, match="scaled up"):
        there = hertzbank.sweep(scenario, vary, by=by, scheduler=cluster.address)
    assert there["net_revenue"].n_unique() > 4
    assert_frame_equal(there, hertzbank.sweep(scenario, vary, by=by))


def test_the_command(cli, cluster, scenario, stores, tmp_path):
    options = ["--vary", "reserves.fcr_mw=3,8", "--scheduler", cluster.address, "--json"]
    done = cli("sweep", stores / "scenario.toml", *options, "--out", tmp_path)
    here = hertzbank.sweep(scenario, {"reserves.fcr_mw": [3, 8]})
    assert_frame_equal(pl.read_parquet(json.loads(done.stdout)["results"]), here)


def test_a_worker_must_see_what_the_client_sees(cluster, priced, monkeypatch):
    make = on_cluster._job
    for field, message in [("data", "other data"), ("files", "no such file, or another")]:

        def with_other(*given, field=field):
            job = make(*given)
            return job._replace(**{field: dict.fromkeys(getattr(job, field), "other")})

        monkeypatch.setattr(on_cluster, "_job", with_other)
        with pytest.raises(InputError, match=message):
            hertzbank.sweep(priced, VARY, scheduler=cluster.address)


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (OSError(errno.ENOSPC, "No space left on device", "/spill"), "No space left.*/spill"),
        (ConnectionResetError("the store hung up"), "ConnectionResetError: the store hung up"),
        (MemoryError(), "MemoryError"),
    ],
)
def test_a_workers_failure_is_given_with_its_own_cause(cluster, scenario, error, cause):
    from distributed import Client

    def spoil():
        from hertzbank.analyses.sweep import cluster as there

        def fail(job, batch):
            raise error

        there.run_batch_before, there._run_batch = there._run_batch, fail

    def mend():
        from hertzbank.analyses.sweep import cluster as there

        there._run_batch = there.run_batch_before

    with Client(cluster.address, set_as_default=False) as client:
        client.run(spoil)
        try:
            with pytest.raises(InputError, match=f"a worker failed .*{cause}") as raised:
                hertzbank.sweep(scenario, VARY, scheduler=cluster.address)
        finally:
            client.run(mend)
    assert raised.value.place == f"machine {socket.gethostname()}"


def test_a_table_cannot_go_to_workers(cluster, scenario, stores):
    table = pl.read_parquet(stores / "store.parquet")
    with pytest.raises(InputError, match="Ingest the table"):
        hertzbank.sweep(scenario, VARY, table, scheduler=cluster.address)


def killing(process, share):
    def progress(done, total):
        if done >= share * total:
            process.kill()

    return progress


def test_losing_a_worker_then_the_other_then_the_scheduler(
    cluster, scenario, tmp_path, monkeypatch
):
    """It uses the cluster up, so it stays the last to ask for it."""
    here, out = hertzbank.sweep(scenario, MANY), tmp_path / "out"
    scheduler, first, second = cluster.processes

    def sweep(**options):
        return hertzbank.sweep(scenario, MANY, scheduler=cluster.address, **options)

    assert_frame_equal(sweep(progress=killing(first, 0.4)), here)
    assert first.wait(5) != 0
    monkeypatch.setattr(on_cluster, "WAIT_FOR_WORKERS_S", 0.5)
    with pytest.raises(InputError, match="no worker"):
        sweep(progress=killing(second, 0.1), out=out)
    cluster.start_workers(1)
    with pytest.raises(InputError, match="connection to the scheduler was lost"):
        sweep(progress=killing(scheduler, 0.5), out=out)
    assert_frame_equal(hertzbank.sweep(scenario, MANY, out=out), here)


def test_an_unreachable_scheduler(cli, stores, tmp_path):
    address = free_address()
    options = ["--vary", "reserves.fcr_mw=3", "--scheduler", address, "--out", tmp_path]
    done = cli("sweep", stores / "scenario.toml", *options, status=2, timeout=60)
    assert done.stderr.startswith(f"error: {address}: no Dask scheduler answers")
