import pytest
from stress_cases import battery
from twin import Twin

import hertzbank
from hertzbank.analyses.stress.cases import START_S
from hertzbank.analyses.stress.continental import prepare
from hertzbank.analyses.stress.starts import ready_range
from hertzbank.reporting.stress_wording import caveats

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")


@pytest.mark.parametrize(
    ("limited", "worst_mwh"),
    # At minute 0 the horizon is 75 min away: 40 MWh of FRR, and FCR on either profile.
    [(True, 40 + 8 * (10 * 0.5 + 40 + 25 * 0.25) / 60), (False, 40 + 10)],
)
def test_the_ready_range_by_hand(limited, worst_mwh):
    start = ready_range(prepare(battery(limited_reservoir=limited))[0], START_S)
    assert start.ready
    assert start.lowest * 160 == pytest.approx(16 + worst_mwh / 0.95, abs=1e-7)
    assert start.highest * 160 == pytest.approx(144 - worst_mwh * 0.95, abs=1e-7)


@pytest.mark.parametrize("minute", [3, 9, 10, 11])
@pytest.mark.parametrize("kind", ["conservative", "active", "band", "robust"])
def test_the_twin_is_ready_inside_the_range_and_not_outside(minute, kind):
    scenario, time_s = battery(strategy={"kind": kind}, lot_mw=0.1), START_S + 60 * minute
    start = ready_range(prepare(scenario)[0], time_s)

    def ready(soc):
        keys = scenario.with_values({"battery.soc_initial": soc}).model_dump()
        twin = Twin(keys, lambda _: (8, 32, 32, 0, 0), time_s, [0])
        if minute == 10:  # A decision falls on this second.
            twin.trade(time_s)
        return twin.ready(time_s)

    socs = (start.lowest - 1e-6, start.lowest, start.highest, start.highest + 1e-6)
    assert [ready(soc) for soc in socs] == [False, True, True, False]


def test_a_unit_that_is_never_ready_fails_and_says_so():
    result = hertzbank.stress(battery(6, strategy={"kind": "active"}), search_cases=5)
    blocks = result.summary["families"][1]
    assert result.summary["unready_minutes"] == 15
    assert not result.summary["ample_energy_fails"]
    assert blocks["cases"] == blocks["failed"] == 15 * 12
    assert "nearest to ready" in blocks["description"]


def test_an_unready_initial_soc_is_named():
    scenario = battery(400, limited_reservoir=False).with_values({"battery.soc_initial": 0.9})
    result = hertzbank.stress(scenario, stop_at_failure=True)
    assert not result.compliant
    # 50 MWh either way: 0.1 + 50 / 0.95 / 400, and 0.9 - 50 × 0.95 / 400.
    assert "from 0.232 to 0.781" in " ".join(caveats(result))


@pytest.fixture
def scheduled(tmp_path):
    def make(rows, energy_mwh, **values):
        lines = ["time,fcr_mw,day_ahead_mw", *(f"2026-03-{row}" for row in rows)]
        (tmp_path / "sold.csv").write_text("\n".join(lines))
        scenario = battery(energy_mwh, 20, 0, 0, limited_reservoir=False)
        return scenario.with_values({"reserves.schedule": tmp_path / "sold.csv", **values})

    return make


LATE_PEAK = ["01T00:00:00Z,1,0", "20T08:00:00Z,8,0", "20T16:00:00Z,1,0"]


def test_a_schedule_is_tested_where_it_asks_most(scheduled, tmp_path):
    result = hertzbank.stress(scheduled(LATE_PEAK, 20), search_cases=50)
    assert result.summary["moments"] == ["2026-03-01T00:00:00Z", "2026-03-20T08:00:00Z"]
    assert not result.compliant
    result.save(tmp_path / "out")
    (tmp_path / "sold.csv").unlink()
    replayed = hertzbank.backtest(
        hertzbank.Scenario.from_toml(tmp_path / "out/worst/scenario.toml")
    )
    assert replayed.summary == pytest.approx(result.worst.summary)


def test_only_the_period_of_a_schedule_counts(scheduled):
    scenario = scheduled(LATE_PEAK, 20, **{"data.end": "2026-03-10T00:00:00Z"})
    assert hertzbank.stress(scenario, search_cases=50).compliant


def test_a_position_that_needs_earlier_trades_is_no_failure(scheduled):
    # 9 MW for 4 h is more than the battery holds; the strategy buys it back in time.
    rows = ["01T00:00:00Z,1,0", "05T08:00:00Z,1,9", "05T12:00:00Z,1,0"]
    scenario = scheduled(rows, 8)
    _, starts, _ = prepare(scenario)
    sale_s = starts.moments_s[0] + (4 * 24 + 8) * 3600
    assert sale_s in starts.moments_s
    assert starts.when_ready(sale_s).calm_s > 0
    assert hertzbank.stress(scenario, search_cases=50).compliant
