"""How many twelve-hour cases the stress search runs."""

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
