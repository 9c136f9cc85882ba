"""How many twelve-hour cases the stress search runs, and how soon it gives a size."""

import pytest
from stress_cases import battery

import hertzbank

CASES = 10_000


@pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
@pytest.mark.parametrize("limited", [True, False], ids=["LER", "no LER"])
def test_ten_thousand_cases(benchmark, figure, baseline_s, limited):
    """The whole test is timed: the fixed families come on top of the search's cases."""
    scenario = battery(160 if limited else 140, limited_reservoir=limited)
    hertzbank.stress(scenario, search_cases=1)
    options = {"search_cases": CASES}
    result = benchmark.pedantic(hertzbank.stress, (scenario,), options, rounds=1)
    assert result.summary["search_hours"] == 12
    assert result.summary["families"][-1]["cases"] == CASES
    baselines = benchmark.stats["median"] / baseline_s
    kind = "an LER" if limited else "no LER"
    figure(f"stress test with {CASES:,} twelve-hour cases, {kind}", baselines, "baselines", "≤ 60")


def test_sizing_the_papers_reserves(benchmark, figure, baseline_s):
    scenario = battery(strategy={"kind": "robust"}, lot_mw=0.1)
    hertzbank.stress(scenario, search_cases=1)
    result = benchmark.pedantic(hertzbank.size, (scenario,), {"against": "stress"}, rounds=1)
    assert result.value <= 130.8
    baselines = benchmark.stats["median"] / baseline_s
    figure("size against stress, the paper's reserves on robust", baselines, "baselines", "≤ 200")
