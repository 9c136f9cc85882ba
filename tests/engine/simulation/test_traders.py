"""The user's own trader, plain and compiled; and what is refused."""

import math
import re
from pathlib import Path

import numba
import numpy as np
import pytest
from cases import frequency_of, random_deviation, scenario_of, write_schedule
from polars.testing import assert_frame_equal
from trading import DAY_S, START_S, daily_prices, trading, write_prices

import hertzbank
from hertzbank import InputError, InputWarning, backtest, open_result, sweep
from hertzbank.datasets.store.writer import write_series

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
PRICES = daily_prices(np.random.default_rng(0), 4)
DEVIATION = random_deviation(np.random.default_rng(1), 2 * DAY_S)
ROUGH, CALM = (frequency_of(each, START_S) for each in (DEVIATION, 0 * DEVIATION))
KINDS = pytest.mark.parametrize(
    "kind", [lambda function: function, numba.njit], ids=["plain", "numba"]
)


@pytest.fixture
def scenario(tmp_path):
    values = {"strategy.arbitrage": False, "reserves.fcr_mw": 4, "rules.lot_mw": 0.1}
    return trading(write_prices(tmp_path / "p.csv", PRICES), values)


def against_the_mean(now):
    mean = now.prices.mean()
    now.prices[:] = now.prices[0]  # It is the trader's own copy.
    return 99.0 if now.prices[0] > 1.2 * mean else -3.33 if now.prices[0] < 0.8 * mean else 0.0


def test_what_a_trader_is_told(scenario):
    told = []

    def trader(now):
        told.append(now)
        return 2.0 if len(told) < 3 else 0

    backtest(scenario, CALM, trader=trader)
    first, third = told[0], told[2]
    assert (first.time_s, first.start_s, first.hour) == (START_S + 600, START_S + 2700, 0.75)
    assert (first.mtu_h, first.power_mw, first.energy_mwh, first.soc_mwh) == (0.25, 10, 20, 10)
    assert (first.least_mw, first.most_mw) == pytest.approx((-6, 6))  # FCR takes 4 MW.
    assert (third.trades_mw.tolist(), third.sold_today_mwh) == ([0, 2, 2], 1)
    assert third.planned_soc_mwh == pytest.approx(10 - 1 / 0.95)
    for now in told:
        mtu, days = (now.start_s - START_S) // 900, (now.time_s - START_S + 11 * 3600) // DAY_S + 1
        assert np.array_equal(now.prices, PRICES[mtu : 96 * days])
        assert now.prices.base is None


def test_the_ends_of_the_range_are_granted_whole_and_no_more(scenario):
    def at_the_ends(more_mw):
        return lambda now: now.most_mw + more_mw if now.hour % 8 < 4 else now.least_mw - more_mw

    exact, beyond = (backtest(scenario, ROUGH, trader=at_the_ends(mw)) for mw in (0, 0.1))
    assert exact.summary["wanted_cut_mwh"] == pytest.approx(0, abs=1e-9)
    assert exact.summary["safety_sold_mwh"] == pytest.approx(0, abs=1e-9)
    assert_frame_equal(
        exact.periods.select("^intraday_.*_mwh$"), beyond.periods.select("^intraday_.*_mwh$")
    )


@KINDS
def test_a_trader_equals_a_schedule_of_its_wishes_in_both_engines_and_a_sweep(
    scenario, tmp_path, kind
):
    scenario, trader = (
        scenario.with_values({"strategy.max_cycles_per_day": 0.5}),
        kind(against_the_mean),
    )
    result = backtest(scenario, ROUGH, trader=trader)
    assert result.summary["labels"] == "knows each day's prices, own trader"
    assert result.summary["wanted_sold_mwh"] == pytest.approx(20, abs=0.05)
    result.periods.select("time", "intraday_mw").write_csv(tmp_path / "wishes.csv")
    scheduled = backtest(
        scenario.with_values({"reserves.schedule": tmp_path / "wishes.csv"}), ROUGH
    )
    for other in (scheduled, backtest(scenario, ROUGH, trader=trader, engine="stepwise")):
        assert_frame_equal(result.periods.head(-4), other.periods.head(-4), abs_tol=1e-6)
    rows = sweep(scenario, {"battery.energy_mwh": [14, 20, 31]}, ROUGH, trader=trader)
    assert rows.select(*result.summary).row(1, named=True) == pytest.approx(result.summary)
    assert (rows["wanted_sold_mwh"] <= rows["battery.energy_mwh"] + 1e-9).all()  # Two days.


def test_a_saved_run_keeps_its_wishes_and_says_that_its_trader_is_lost(scenario, tmp_path):
    write_series(tmp_path / "f.parquet", DEVIATION, START_S, "frequency")
    rng = np.random.default_rng(2)  # Asked again, this trader would answer otherwise.
    result = backtest(scenario, tmp_path / "f.parquet", trader=lambda now: rng.normal(0, 5))
    result.save(tmp_path / "out")
    trace = open_result(tmp_path / "out").trace("15min")
    np.testing.assert_allclose(trace["soc_mwh"], result.periods["soc_final_mwh"], atol=1e-6)
    hertzbank.report(tmp_path / "out", tmp_path / "page.html")
    assert "OWN TRADER, which is not saved" in (tmp_path / "page.html").read_text("utf-8")
    with pytest.warns(InputWarning, match="<lambda>, which is not saved"):
        assert backtest(tmp_path / "out" / "scenario.toml").summary["wanted_sold_mwh"] == 0
    with pytest.warns(InputWarning, match="<lambda>, which is not saved"):
        hertzbank.stress(tmp_path / "out" / "scenario.toml", search_cases=1)


@KINDS
def test_a_trader_sees_outside_values_as_they_are_at_each_run(scenario, kind):
    wishes_mw = np.zeros(1)
    trader = kind(lambda now: np.where(now.hour == 12, wishes_mw[0], 0.0))
    for wish_mw in (1.0, 2.0):
        wishes_mw[0] = wish_mw
        assert backtest(scenario, CALM, trader=trader).summary["wanted_sold_mwh"] == wish_mw / 2


def raising(now):
    if now.hour >= 6:
        raise ValueError("too late")
    return 0.0


@KINDS
@pytest.mark.parametrize(
    ("trader", "words"),
    [
        (raising, "raised ValueError: too late"),
        (lambda now: math.nan if now.hour >= 6 else 1.0, "returned NaN"),
        (lambda now: math.inf if now.hour >= 6 else 1.0, "returned inf"),
        (lambda now: None if now.hour >= 6 else 1.0, "returned None"),
        (lambda now: now.prices[72], "raised IndexError"),
    ],
)
def test_a_failing_trader_is_named_with_the_time(scenario, kind, trader, words):
    with pytest.raises(
        InputError, match=f"at 2025-01-01T04:25:00Z, for 10 MW and 20 MWh: it {words}"
    ):
        backtest(scenario, CALM, trader=kind(trader))


def test_a_failure_stops_a_sweep_and_an_interrupt_gets_through(scenario):
    def trader(now):
        return 1 / (now.energy_mwh - 30)

    with pytest.raises(InputError, match="30 MWh: it raised ZeroDivisionError") as caught:
        sweep(scenario, {"battery.energy_mwh": [20, 30, 40]}, CALM, trader=trader)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)

    def interrupted(now):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        backtest(scenario, CALM, trader=interrupted)


def test_a_sweep_with_a_trader_is_neither_resumed_nor_sent_away(scenario, tmp_path):
    job = scenario, {"battery.energy_mwh": [20]}, CALM
    sweep(*job, trader=against_the_mean, out=tmp_path / "out")
    for trader in (against_the_mean, None):
        with pytest.raises(InputError, match="a trader is not saved"):
            sweep(*job, trader=trader, out=tmp_path / "out")
    with pytest.raises(InputError, match="not sent to a cluster"):
        sweep(*job, trader=against_the_mean, scheduler="unused")


def test_what_is_refused(scenario, tmp_path):
    wishes = {"reserves.schedule": write_schedule(tmp_path, [0, 60], START_S, intraday_mw=[0, 2])}
    gap = write_prices(tmp_path / "gap.csv", np.where(np.arange(384) == 100, np.nan, PRICES))
    gap.write_text(gap.read_text().replace("NaN", ""))
    arbitrage = {"strategy.arbitrage": True}
    for values, trader, words in [
        (wishes | arbitrage, None, "line 3: the column intraday_mw and strategy.arbitrage both"),
        (wishes, raising, "intraday_mw and the argument `trader` both"),
        (arbitrage, raising, "strategy.arbitrage and the argument `trader` both"),
        ({"strategy.kind": "band"}, raising, "the band strategy cannot take"),
        (arbitrage | {"strategy.kind": "active"}, None, "active strategy takes no wanted trades"),
        (arbitrage | {"prices.forecast": None}, None, "no forecast.*prices.day_ahead"),
        (
            arbitrage | {"prices.forecast": gap},
            None,
            "no price for 2025-01-02T00:00.*prices.forecast",
        ),
        ({}, numba.njit(lambda now: None), r"compile it \(Cannot cast none to float64\)"),
        ({}, "buy low", "it is a str, not a function"),
        ({}, numba.njit(lambda now: now.price), "numba cannot compile it.*'price'"),
    ]:
        with pytest.raises(InputError, match=words):
            backtest(scenario.with_values(values), CALM, trader=trader)
        with pytest.raises(InputError, match=words):
            sweep(scenario.with_values(values), {"battery.energy_mwh": [20]}, CALM, trader=trader)


@KINDS
def test_a_trader_needs_no_prices(kind):
    scenario = scenario_of({"strategy.kind": "robust", "reserves.fcr_mw": 0})
    trader = kind(lambda now: 1.0 + len(now.prices) if now.hour == 12 else 0.0)
    assert backtest(scenario, CALM, trader=trader).summary["wanted_sold_mwh"] == 0.5


def test_the_example_of_the_manual(scenario, tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[3] / "docs" / "trading.md").read_text("utf-8")
    [code] = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    write_series(tmp_path / "f.parquet", 0 * DEVIATION, START_S, "frequency")
    saved = scenario.with_values({"data.frequency": tmp_path / "f.parquet"})
    (tmp_path / "scenario.toml").write_text(saved.to_toml())
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert float(capsys.readouterr().out) > 1000
