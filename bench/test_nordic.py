"""The Nordic products, on one thread from a store. The year is ten measured days, repeated."""

from functools import partial

import numpy as np
import polars as pl
import pytest
from workloads import LOSSES, even, in_turns, write_store

import hertzbank

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
STACKED = {  # 12.5 MWh is the least that is eligible.
    "battery": {"power_mw": 9, "energy_mwh": 12.5},
    "reserves": {"fcr_n_mw": 4, "fcr_d_up_mw": 3, "fcr_d_down_mw": 3},
}
PRICES = {f"prices.{key}": 10 for key in ("fcr_n", "fcr_d_up", "fcr_d_down", "imbalance")}


energies = partial(even, "battery.energy_mwh")
SIZES = even("battery.power_mw", 9, 13.75, 20) | energies(12.5, 24.5, 25)
SWEEPS = {
    "500 sizes": (SIZES, {}, "≥ 5"),
    "500 sizes, with losses and prices": (SIZES, LOSSES | PRICES, "≥ 5"),
    # The slowest kinds that are known.
    "FCR-N capacities": (even("reserves.fcr_n_mw", 1, 4, 25), {}, ""),
    "FCR-D alone, with losses": (energies(2.5, 10, 50), LOSSES | {"reserves.fcr_n_mw": 0}, ""),
    "sizes that age": (energies(12.5, 24.5, 25), {"ageing.model": "naumann_lfp"}, ""),
    "40 to 95 % of the eligible energy": (energies(5, 11.875, 25), {}, ""),
    "10 to 30 % of it": (energies(1.25, 3.75, 5), {}, ""),
}


@pytest.fixture(scope="module")
def scenario(real_data, tmp_path_factory):
    hertz = pl.read_parquet(real_data / "nordic" / "nordic_frequency_2015-01.parquet")
    days = np.round((hertz["frequency_hz"].to_numpy() - 50) * 1e4).astype(np.int16)
    store = write_store(tmp_path_factory.mktemp("nordic"), days, "frequency", years=1)
    return hertzbank.Scenario.from_dict({**STACKED, "data": {"frequency": store}})


def test_a_year(benchmark, figure, baseline, scenario):
    run = partial(hertzbank.backtest, scenario.with_values(LOSSES | PRICES))
    assert benchmark.pedantic(run, rounds=3, warmup_rounds=1).summary["fcr_n_aem_seconds"] > 0
    name = "a year of all three products, with losses and prices"
    figure(name, in_turns(run, baseline), "baselines", "≤ 3")


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep(benchmark, figure, baseline, scenario, name):
    vary, values, target = SWEEPS[name]
    run = partial(hertzbank.sweep, scenario.with_values(values), threads=1)
    run({key: each[-1:] for key, each in vary.items()})  # Loads the kernels.
    rows = benchmark.pedantic(run, [vary], rounds=1)
    assert rows["error"].null_count() == len(rows)
    speed = len(rows) / in_turns(partial(run, vary), baseline)
    figure(f"sweep of {name}", speed, "battery-years a baseline", target)
