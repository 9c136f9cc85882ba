"""One battery over a year that is already in memory, on one thread, with periods and events.

A figure "in memory" is the first run on loaded data, which makes its own block summaries.
"""

from functools import partial

import numpy as np
import polars as pl
import pytest
from workloads import (
    FCR,
    FRR,
    LOSSES,
    YEAR_S,
    YEAR_START_S,
    first_run,
    first_runs_in_baselines,
    in_turns,
    least_s,
    table_of,
    time_first_runs,
    times_of,
)

import hertzbank

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
BLOCK_S = 4 * 3600


def cycling_fcr_mw(blocks):
    return 4.0 + np.arange(blocks) % 5


@pytest.fixture(scope="module")
def activation_table(activation_day):
    return table_of(activation_day, "activation", seconds=YEAR_S)


@pytest.fixture
def in_baselines(benchmark, baseline, year_table, activation_table):
    """The time of a first backtest on loaded data, with activation where FRR is sold."""

    def measure(keys, values, **options):
        scenario = hertzbank.Scenario.from_dict(keys).with_values(values)
        activation = activation_table if keys is FRR else None
        time_first_runs(benchmark, scenario, year_table, activation, rounds=5, **options)
        return first_runs_in_baselines(baseline, scenario, year_table, activation, **options)

    return measure


@pytest.fixture
def schedule(tmp_path):
    """Values for FCR that steps through 4 to 8 MW every 4 h, and a day-ahead position if asked."""

    def values(day_ahead_mw=0.0):
        blocks = YEAR_S // BLOCK_S
        times = times_of(YEAR_START_S + np.arange(blocks) * BLOCK_S)
        table = pl.DataFrame({"time": times, "fcr_mw": cycling_fcr_mw(blocks)})
        if day_ahead_mw:
            table = table.with_columns(day_ahead_mw=day_ahead_mw * (-1.0) ** np.arange(blocks))
        table.write_csv(tmp_path / "sold.csv")
        return {"reserves.fcr_mw": 0, "reserves.schedule": tmp_path / "sold.csv"}

    return values


FORMS = {
    "a polars table": lambda table: table,
    "a pandas table": lambda table: table.to_pandas(),
    "an Arrow table": lambda table: table.to_arrow(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table(benchmark, figure, baseline, year_table, form):
    run = partial(hertzbank.backtest, hertzbank.Scenario.from_dict(FCR), FORMS[form](year_table))
    benchmark.pedantic(run, rounds=5, warmup_rounds=1)
    figure(f"a year from {form}, FCR", in_turns(run, baseline), "baselines", "≤ 1")


@pytest.mark.parametrize(
    ("name", "sections", "target"),
    [("FCR", {}, "≤ 0.1"), ("FCR with ageing", {"ageing": {}}, "≤ 0.3")],
    ids=["fcr", "ageing"],
)
def test_a_further_run(benchmark, figure, baseline, year_table, name, sections, target):
    run = first_run(hertzbank.Scenario.from_dict(FCR | sections), year_table)
    benchmark.pedantic(run, rounds=5, warmup_rounds=1)
    figure(f"a further run on a loaded year, {name}", in_turns(run, baseline), "baselines", target)


def test_fcr(in_baselines, figure, benchmark):
    speed = 1 / in_baselines(FCR, {})
    figure("a year in memory, FCR", benchmark.stats["median"] * 1e3, "ms")
    figure("a year in memory, FCR, speed", speed, "× the baseline", "≥ 6")


def test_ageing(in_baselines, figure):
    baselines = in_baselines(FCR, {"ageing.model": "naumann_lfp"})
    figure("a year in memory, FCR with ageing", baselines, "baselines", "≤ 0.3")


def test_fcr_and_frr_on_a_schedule(in_baselines, figure, schedule):
    speed = 1 / in_baselines(FRR, schedule())
    figure("a year in memory, changing FCR and FRR, speed", speed, "× the baseline", "≥ 2")


@pytest.mark.parametrize("kind", ["conservative", "active"])
def test_undersized(in_baselines, figure, kind):
    baselines = in_baselines(FCR, {"battery.energy_mwh": 10, "strategy.kind": kind})
    figure(f"a year of the undersized battery, {kind}", baselines, "baselines", "≤ 2")


@pytest.mark.parametrize("options", [{"soc_range": True}, {"engine": "stepwise"}], ids=str)
def test_options(in_baselines, figure, options):
    name = "on the stepwise engine" if "engine" in options else "with each MTU's SOC range"
    figure(f"a year {name}", in_baselines(FCR, {}, **options), "baselines")


EXTENSIONS = {
    "a day-ahead position": {},
    "voluntary FRR bids": {"strategy.voluntary_frr": True},
    "minimum cycling": {"strategy.min_cycles_per_day": 1},
    "the band strategy": {"strategy.kind": "band"},
    "all alert variants": {"rules.preset": "netherlands", "rules.alert_end": "no_trigger"},
}


@pytest.mark.parametrize("name", EXTENSIONS)
def test_extensions(in_baselines, figure, schedule, name):
    values = EXTENSIONS[name] | schedule(0.0 if EXTENSIONS[name] else 1.0)
    baselines = in_baselines(FRR, values | {"battery.energy_mwh": 50})
    figure(f"a year of changing FCR and FRR with {name}", baselines, "baselines", "≤ 1")


@pytest.mark.parametrize("every_placement", [False, True], ids=["search", "enumeration"])
def test_a_year_of_worst_cases(benchmark, figure, every_placement):
    """A call for each decision, whose window touches six MTUs."""
    decisions, rules = YEAR_S // 900, hertzbank.Rules()
    fcr_mw = np.repeat(cycling_fcr_mw(decisions // 16 + 1), 16)

    def energies_mwh(every_placement):
        worst = partial(hertzbank.worst_case, start_s=600, every_placement=every_placement)
        return [worst(fcr_mw[mtu : mtu + 6], rules).energy_mwh for mtu in range(decisions)]

    searched_mwh = energies_mwh(False)
    found_mwh = benchmark.pedantic(energies_mwh, [every_placement], rounds=1)
    np.testing.assert_allclose(found_mwh, searched_mwh, atol=1e-10, rtol=0)
    method = "every placement" if every_placement else "the candidate search"
    name = f"a year of `worst_case` calls by {method}"
    figure(name, benchmark.stats["median"] * 1e3, "ms")


@pytest.mark.parametrize(("lossy", "target"), [(False, "≤ 1.2"), (True, "≤ 2")])
def test_robust_beside_conservative(benchmark, year_table, figure, lossy, target):
    """The two take turns, so that a slow spell of the machine falls on both."""
    plain = hertzbank.Scenario.from_dict(FCR).with_values({"battery.power_mw": 13})
    losses = LOSSES | {"battery.auxiliary_load": 0.005}
    robust = plain.with_values({"strategy.kind": "robust"} | (losses if lossy else {}))
    time_first_runs(benchmark, robust, year_table)

    def run_s(scenario):
        return least_s(first_run(scenario, year_table), 1)

    ratio = np.median([run_s(robust) / run_s(plain) for _ in range(40)])
    name = "a year on robust" + ", with all the losses" * lossy
    figure(name, float(ratio), "× the time on conservative", target)
