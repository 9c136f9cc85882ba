"""A file that is edited during an analysis never gives results from both versions."""

from pathlib import Path

import numpy as np
import pytest
from made_inputs import write_all, write_data, write_prices, write_sold

import hertzbank
from hertzbank import InputError
from hertzbank.analyses.sweep import cluster, sweep
from hertzbank.analyses.sweep.batches import Runner
from hertzbank.analyses.sweep.grid import make_grid

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

LOTS = {"rules.lot_mw": [0.1, 0.2, 0.3, 0.4]}


@pytest.fixture
def base(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sweep, "_MOST_ROWS", 2)
    return write_all(tmp_path)


def edit_both():
    write_sold(Path("sold.csv"), 2)
    write_prices(Path("fcr.csv"), 11)


def sweep_while(edit, base, vary, **options):
    """A batch has two rows. The edit comes after that."""

    def progress(done, total):
        if done >= 2:
            edit()

    return hertzbank.sweep(base, vary, threads=1, progress=progress, **options)


@pytest.mark.parametrize("out", [None, "out"])
def test_a_sweep_keeps_the_version_that_it_began_with(base, out):
    assert sweep_while(edit_both, base, LOTS, out=out)["fcr_revenue"].to_list() == [40] * 4
    assert hertzbank.sweep(base, LOTS)["fcr_revenue"].to_list() == [88] * 4


@pytest.mark.parametrize(
    ("vary", "named"),
    [
        ({"reserves.schedule": ["a.csv", "b.csv", "sold.csv"]}, "sold.csv"),
        ({"prices.area": ["DE", "FR", "NL"]}, "fcr.csv"),
    ],
)
def test_a_file_that_is_still_to_be_read_stops_the_sweep(base, vary, named):
    for name in ("a.csv", "b.csv"):
        write_sold(Path(name), 1)
    with pytest.raises(InputError, match=f"{named}: it has changed since the analysis began"):
        sweep_while(edit_both, base, vary)


@pytest.mark.parametrize(
    ("frequency", "message"), [("store", "not those it had"), ("data.parquet", "it has changed")]
)
def test_data_that_are_read_again_must_be_the_same(base, frequency, message):
    vary = {"data.frequency": [frequency], "data.timezone": ["UTC", "CET", "EET"]}
    with pytest.raises(InputError, match=message):
        sweep_while(lambda: write_data(Path(), at_s=9), base, vary)


def test_a_worker_keeps_its_version_and_a_late_one_refuses(base):
    grid = make_grid(LOTS)
    job = cluster._job(Runner(hertzbank.Scenario.from_toml(base)), grid, by_month=False)
    for row in range(2):
        part, _ = cluster._run_batch(job, grid.batch(np.array([row])))
        assert part.results["fcr_revenue"].to_list() == [40]
        edit_both()
    cluster._forget(job.name)
    with pytest.raises(InputError, match="a worker finds no such file, or another"):
        cluster._run_batch(job, grid.batch(np.array([2])))


def test_a_sizing_ends_on_the_schedule_that_it_began_with(base):
    sized = hertzbank.size(base, step=1, progress=lambda done, total: edit_both())
    assert sized.run.periods["fcr_mw"].unique().to_list() == [1]


def test_a_plan_is_backtested_at_its_own_prices(base):
    base.write_text(base.read_text().replace('reserves.schedule = "sold.csv"', ""))
    summary = hertzbank.plan(base, progress=lambda done, total: edit_both()).summary
    assert summary["backtested_fcr_revenue"] == summary["planned_fcr_revenue"] > 0
