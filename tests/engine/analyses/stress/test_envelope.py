import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stress_cases import alerts_in, battery, breach

from hertzbank import Rules
from hertzbank.analyses.stress.continental import block_cases, block_starts, paper_cases, prepare
from hertzbank.analyses.stress.envelope import Envelope
from hertzbank.analyses.stress.search import Search

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

RULES = st.fixed_dictionaries(
    {
        "preset": st.sampled_from([None, "germany", "netherlands", "nordic", "great_britain"]),
        "alert_end": st.sampled_from(["standard_range", "no_trigger"]),
        "recovery_minutes": st.sampled_from([120, 0, 20, 200]),
        "mtu_minutes": st.sampled_from([15, 30, 60]),
        "preparation_minutes": st.sampled_from([5, 0, 2]),
        "transition_seconds": st.sampled_from([300, 47]),
    }
)


def path(*parts):
    return np.concatenate([np.full(seconds, mhz * 10, np.int16) for seconds, mhz in parts])


ALERT = ((600, 100), (300, 200), (1800, 150))


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (((60, 50), *ALERT, (7200, -50), *ALERT, (60, 0)), None),
        (((60, 50), *ALERT, (7199, -50), *ALERT, (60, 0)), "100.0 mHz at second 9959"),
        (((60, 50), (1, 51), (9000, 0)), "51.0 mHz at second 60"),
        (((600, 100), (300, 201), (60, 200), (60, 0)), "201.0 mHz at second 600"),
        (((200, 150), (400, 100), (300, 200), (60, 200), (60, 0)), "150.0 mHz at second 0"),
    ],
)
def test_the_checker_knows_a_breach(parts, expected):
    assert breach(path(*parts), Rules()) == expected


@settings(max_examples=12)
@given(RULES, st.integers(0, 1000))
def test_every_case_stays_in_the_envelope(rules, seed):
    scenario = battery(**rules)
    unit, starts, envelope = prepare(scenario)
    searched = [case for case, _ in Search(unit, envelope, starts, seed).run(60)]
    blocks = list(block_cases(unit, envelope, starts.when_ready(starts.moments_s[0])))
    for case in (*paper_cases(unit, envelope, starts), *blocks, *searched):
        assert breach(case.deviation, scenario.rules) is None, case.description
        assert np.abs(case.activation).max() <= 1e9
    assert all(len(case.deviation) >= 12 * 3600 and case.soc_initial == 0.5 for case in searched)
    assert max(len(alerts_in(case.deviation, scenario.rules)) for case in searched) >= 2


def test_the_papers_path():
    half = ((7200, 49), (600, 99), (300, 199), (2700, 200))
    np.testing.assert_array_equal(Envelope.of(Rules()).paper_deviation(), path(*half, *half))


@pytest.mark.parametrize(
    ("preset", "slow", "block"),
    [
        (None, 50, ((600, 100), (2400, 200))),
        ("germany", 50, ((600, 100), (1500, 200))),
        ("great_britain", 200, ((300, 250), (2700, 500))),
    ],
)
def test_a_block_follows_the_rules_and_returns_as_recovery_time_ends(preset, slow, block):
    unit, starts, envelope = prepare(battery(preset=preset))
    case = next(block_cases(unit, envelope, starts.when_ready(starts.moments_s[0])))
    np.testing.assert_array_equal(case.deviation, path(*block, (7200, slow), *block, (7260, slow)))


def test_blocks_cover_every_minute_soc_direction_and_frr():
    unit, starts, envelope = prepare(battery(mtu_minutes=30, energy_mwh=200))
    seen = {
        (case.start_s % 1800, case.soc_initial, *case.deviation[[0, -1]], case.activation[0])
        for start in block_starts(envelope, starts)
        for case in block_cases(unit, envelope, start)
    }
    assert len(seen) == 30 * 3 * 2 * 2 * 3
    assert {key[0] for key in seen} == set(range(0, 1800, 60))


@pytest.mark.parametrize("preset", [None, "great_britain"])
def test_just_short_of_an_alert_is_nearly_full_activation(preset):
    rules = Rules(preset=preset)
    deviation = Envelope.of(rules).short_of_alert(20_000)
    assert alerts_in(deviation, rules) == []
    assert deviation.mean() / 10 / rules.full_activation_mhz == pytest.approx(0.998, abs=1e-3)
