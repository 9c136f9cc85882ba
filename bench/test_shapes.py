"""Sweeps of many shapes from a store: what is varied matters more than how many rows there are."""

import json
import time
from functools import partial
from typing import NamedTuple

import pytest
from workloads import FCR, FCR_GRID, LOSSES, even, in_turns, with_peak_gb

import hertzbank

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
BASE = {"battery": {"power_mw": 14, "energy_mwh": 24}, "reserves": {"fcr_mw": 8}}


class Shape(NamedTuple):
    title: str
    least_speed: int | None  # Battery-years in the time of one baseline.
    vary: dict
    values: dict | None = None
    years: int = 1


powers, energies = partial(even, "battery.power_mw"), partial(even, "battery.energy_mwh")
BATTERIES = powers(10, 19.5, 20) | energies(16, 40, 25)
PRICED = {"prices.fcr": 15, "prices.intraday": 80, "costs.capex_per_mwh": 180_000}
SHAPES = {
    "reference": Shape("batteries and four FCR capacities", 300, FCR_GRID),
    "fcr_alone": Shape("FCR capacities alone", 100, even("reserves.fcr_mw", 1, 10, 500)),
    "band": Shape("batteries on band", 120, BATTERIES, {"strategy.kind": "band"}),
    "band_edges": Shape(
        "the band's edges",
        80,
        even("strategy.band_low", 0.3, 0.45, 20) | even("strategy.band_high", 0.55, 0.7, 25),
        {"strategy.kind": "band"},
    ),
    "no_lots": Shape("batteries with no lots", 180, BATTERIES, {"rules.lot_mw": 0}),
    "undersized": Shape("undersized batteries", 10, powers(10, 19, 10) | energies(4, 16, 10)),
    "price_cases": Shape("FCR prices", 200, even("prices.fcr", 5, 25, 500), PRICED),
    "financial_cases": Shape(
        "tax rates and loans",
        200,
        even("costs.tax_rate", 0.1, 0.4, 20) | even("costs.debt_share", 0.2, 0.8, 25),
        PRICED | {"costs.debt_rate": 0.05, "costs.revenue_factors": {"fcr": [0.9] * 15}},
    ),
    "lifetime": Shape(
        "batteries that age for 15 years",
        20,
        powers(13, 16, 4) | energies(22, 36, 8),
        PRICED | {"ageing.model": "naumann_lfp", "costs.lifetime_years": 15},
        years=15,
    ),
    "robust": Shape("batteries on robust", 180, BATTERIES, {"strategy.kind": "robust"}),
    "losses": Shape("batteries with losses", 80, BATTERIES, LOSSES | {"strategy.kind": "robust"}),
    "arbitrage": Shape(
        "batteries with arbitrage",
        15,
        powers(10, 19, 10) | energies(16, 40, 10),
        {"strategy.kind": "robust", "strategy.arbitrage": True, "reserves.fcr_mw": 5},
    ),
}
# The slowest kinds that are known. They have no target, and are timed so that users know of them.
_AGEING = SHAPES["lifetime"]._replace(least_speed=None)
SHAPES |= {
    "lifetime_losses": _AGEING._replace(
        title="batteries that age, with losses",
        values=_AGEING.values | LOSSES | {"strategy.kind": "robust", "costs.lifetime_years": 5},
        years=5,
    ),
    "lifetime_self_discharge": _AGEING._replace(
        title="batteries that age, with self-discharge",
        values=_AGEING.values
        | {"battery.self_discharge_per_day": 0.001, "costs.lifetime_years": 5},
        years=5,
    ),
    "undersized_losses": Shape(
        "undersized batteries with losses", None, powers(10, 19, 4) | energies(4, 16, 10), LOSSES
    ),
    "frr_alone": Shape(
        "activated FRR capacities alone", None, even("reserves.frr_up_mw", 0.2, 4, 20)
    ),
}


@pytest.fixture(params=SHAPES)
def shape(request):
    return SHAPES[request.param]


@pytest.fixture
def sweep(shape, data, day_ahead):
    """`sweep(threads)` runs the shape, and gives its battery-years. Its kernels are loaded."""
    scenario = hertzbank.Scenario.from_dict(
        {**BASE, "data": data(activation="reserves.frr_up_mw" in shape.vary)}
    )
    prices = {"prices.forecast": day_ahead, "prices.intraday": day_ahead}
    scenario = scenario.with_values(shape.values or {})
    scenario = scenario.with_values(prices if scenario.strategy.arbitrage else {})
    hertzbank.sweep(scenario, {key: values[:1] for key, values in shape.vary.items()})

    def run(threads):
        rows = hertzbank.sweep(scenario, shape.vary, threads=threads)
        assert rows["error"].null_count() == len(rows)
        return len(rows) * shape.years

    return run


def test_one_thread(benchmark, figure, baseline, shape, sweep):
    battery_years = benchmark.pedantic(sweep, [1], rounds=1)
    speed = battery_years / in_turns(partial(sweep, 1), baseline)
    name = f"sweep of {shape.title}"
    figure(
        name,
        speed,
        "battery-years a baseline",
        f"≥ {shape.least_speed}" if shape.least_speed else "",
    )


def test_two_threads_against_one(benchmark, figure, two_cores, shape, sweep):
    benchmark.pedantic(sweep, [2], rounds=1)
    gain = in_turns(partial(sweep, 1), partial(sweep, 2), clock=time.perf_counter)
    target = "≥ 1.7" if shape is SHAPES["reference"] else "≥ 1"
    figure(f"sweep of {shape.title}, two threads against one", gain, "×", target)


MANY_ROWS = """
import json, sys, hertzbank
keys, vary = json.loads(sys.argv[1])
print(hertzbank.sweep(hertzbank.Scenario.from_dict(keys), vary, threads=2)["error"].null_count())
"""


def test_the_memory_of_100_000_rows(benchmark, figure, data):
    keys, vary = {**FCR, "data": data()}, FCR_GRID | even("battery.soc_initial", 0.4, 0.598, 100)
    hertzbank.sweep(hertzbank.Scenario.from_dict(keys), FCR_GRID)  # Compiling would add to it.
    arguments = MANY_ROWS, json.dumps([keys, vary])
    printed, peak_gb = benchmark.pedantic(with_peak_gb, arguments, rounds=1)
    assert int(printed) == 100_000
    figure("sweep of 100,000 rows, peak memory", peak_gb, "GB", "< 1.5")
