"""The Nordic products in each analysis. Expected values are worked out by hand."""

import json
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import hertzbank
from hertzbank import InputError, InputWarning
from hertzbank.datasets.time.utc import to_column

START_S = 1_738_364_400  # An hour before February 2025.
IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_min": 0, "soc_max": 1}
STACKED = {"reserves.fcr_n_mw": 4, "reserves.fcr_d_up_mw": 3, "reserves.fcr_d_down_mw": 3}
PRICED = {"prices.fcr_n": 36, "prices.imbalance": 100}


def unit(values=None, power_mw=1.34, energy_mwh=2):
    battery = {"power_mw": power_mw, "energy_mwh": energy_mwh, **IDEAL}
    keys = {"battery": battery, "reserves": {"fcr_n_mw": 1}}
    return hertzbank.Scenario.from_dict(keys).with_values(values or {})


def steps(*levels, nominal_hz=50):
    """Each a deviation in mHz, and its minutes."""
    mhz = np.repeat([level for level, _ in levels], [60 * minutes for _, minutes in levels])
    time = to_column(START_S + np.arange(len(mhz)))
    return pl.DataFrame({"time": time, "frequency_hz": nominal_hz + mhz / 1000})


# Full activation, outside the band: no NEM. 1 MWh lasts 55 min and a second until AEM.
LOW = steps((-150, 120))


def schedule(folder, text):
    (folder / "sold.csv").write_text(text)
    return {"reserves.fcr_n_mw": 0, "reserves.schedule": str(folder / "sold.csv")}


def test_alert_state_management_is_not_paid():
    summary = hertzbank.backtest(unit(PRICED), LOW).summary
    assert summary["compliant"]
    assert (summary["fcr_n_nem_seconds"], summary["fcr_n_aem_seconds"]) == (0, 7200 - 3301)
    assert summary["available_share"] == pytest.approx(3301 / 7200)
    assert summary["fcr_n_revenue"] == pytest.approx(33.01)
    assert summary["fcr_n_lost_revenue"] == pytest.approx(72 - 33.01)
    # The reference then takes the output away in 300 steps.
    assert summary["fcr_n_energy_revenue"] == pytest.approx((3301 + 149.5) / 3600 * 100)
    assert summary["net_revenue"] == pytest.approx(33.01 + 3450.5 / 36)
    assert summary["fcr_d_up_revenue"] == summary["fcr_d_up_aem_seconds"] == 0


def test_normal_state_management_is_an_imbalance():
    summary = hertzbank.backtest(
        unit(PRICED | {"battery.soc_initial": 0.2}), steps((0, 30))
    ).summary
    charged_mwh = 0.34 * (1800 - 150.5) / 3600
    assert summary["fcr_n_nem_seconds"] == 1800
    assert summary["nem_energy_mwh"] == pytest.approx(-charged_mwh)
    assert summary["nem_energy_revenue"] == pytest.approx(-100 * charged_mwh)
    assert (summary["available_share"], summary["untested"]) == (1, "FCR-N")


def test_what_lacks_a_price_or_a_call_is_named():
    with pytest.warns(InputWarning, match="no price for fcr_d_up, fcr_d_down, imbalance"):
        summary = hertzbank.backtest(
            unit({"prices.fcr_n": 1}, 9, 10).with_values(STACKED), LOW
        ).summary
    assert summary["untested"] == "FCR-D down"


@pytest.mark.parametrize(
    ("power_mw", "energy_mwh", "lack"),
    [(8.96, 10, None), (8.95, 10, "8.96 MW"), (8.96, 9.99, "10 MWh"), (5, 10, "8.96 MW")],
)
def test_statnetts_example_of_who_may_sell(power_mw, energy_mwh, lack):
    summary = hertzbank.backtest(unit(STACKED, power_mw, energy_mwh), steps((-600, 1))).summary
    assert summary["eligible"] == (lack is None)
    assert (lack or "") in (summary["ineligible_reason"] or "")
    assert summary["shortfall_mwh"] == pytest.approx(max(0, 7 - power_mw) / 60)


def test_a_schedule_weights_the_share_by_capacity(tmp_path):
    rows = "time,fcr_n_mw,fcr_d_down_mw\n2025-01-31T23:00Z,1,0\n2025-02-01T00:00Z,0,0.5\n"
    result = hertzbank.backtest(unit(schedule(tmp_path, rows)), LOW)
    assert result.summary["available_share"] == pytest.approx(1 - 299 / (3600 + 1800))
    assert result.periods["fcr_d_down_mw"].to_list() == [0] * 4 + [0.5] * 4


def test_a_saved_run_opens_and_replays(tmp_path):
    LOW.write_parquet(tmp_path / "low.parquet")
    result = hertzbank.backtest(unit(PRICED), tmp_path / "low.parquet")
    result.save(tmp_path / "saved")
    opened = hertzbank.open_result(tmp_path / "saved")
    assert opened.summary == result.summary
    assert opened.events["kind"].to_list() == ["fcr_n_aem"]
    assert opened.trace()["fcr_n_aem"].sum() == 7200 - 3301
    second_month = result.trace(start=LOW["time"][3600])  # From a checkpoint, inside the ramp.
    assert_frame_equal(second_month, opened.trace()[3600:])
    assert second_month["power_mw"][0] == pytest.approx(0)
    assert result.trace()["power_mw"][3599] == pytest.approx(1 / 300)


def test_a_sweep_by_period():
    vary = {"battery.energy_mwh": [2, 8]}
    months, years = (hertzbank.sweep(unit(), vary, LOW, by=by) for by in ("month", "year"))
    assert months["available_share"].to_list() == pytest.approx([3301 / 3600, 0, 1, 1])
    assert years["available_share"].to_list() == pytest.approx([3301 / 7200, 1])


@pytest.mark.parametrize(
    ("key", "share", "expected"),
    [
        ("battery.energy_mwh", 1, 4.2),  # Half of it holds 125 min.
        ("battery.energy_mwh", 0.75, 3.2),  # 95 min.
        ("battery.energy_mwh", 0.1, 2),  # The least that is eligible.
        ("reserves.fcr_n_mw", 1, 0.4),  # 1 MWh for 125 min.
        ("battery.power_mw", 0.4, 1.4),
        ("battery.power_mw", 1, None),
    ],
)
def test_sizes(key, share, expected):
    result = hertzbank.size(unit(), LOW, key=key, available_share=share)
    assert result.value == expected
    if expected is None:
        assert "highest share of a whole run is 45.84 %" in result.summary["reason"]
    else:
        assert result.summary["available_share"] >= share
        assert result.summary["binds"]["kind"] == ("eligibility" if share < 0.5 else "availability")


def test_a_product_can_be_too_small_for_the_losses():
    # Standby takes 0.067 MW, which 0.34 N covers from N = 0.2 on.
    scenario = unit({"battery.standby_loss": 0.05})
    result = hertzbank.size(scenario, steps((0, 48 * 60)), key="reserves.fcr_n_mw")
    assert (result.value, result.summary["fails_again_from"]) == (1, 0.1)


def test_a_size_for_life_keeps_its_share_with_old_cells():
    ageing = {"model": "warranty", "calendar_life_years": 2, "projection_years": 2}
    scenario = unit({f"ageing.{key}": value for key, value in ageing.items()})
    with pytest.warns(InputWarning, match="scaled up"):
        assert hertzbank.size(scenario, LOW, lifetime=True).value == 5.3  # 4.167 / 0.8


@pytest.mark.parametrize(
    ("values", "up", "down"),
    [
        ({"battery.soc_initial": 0.625}, 70, 40),
        ({"battery.discharge_efficiency": 0.9, "battery.charge_efficiency": 0.8}, 49.5, 68.75),
        ({"reserves.fcr_n_mw": 0, "reserves.fcr_d_up_mw": 1}, 55, None),
        # FCR-N keeps 1 MWh for FCR-D and 1/3 for itself. The rest goes at 7 MW.
        (STACKED | {"battery.power_mw": 9, "battery.energy_mwh": 10}, 220 / 7, 220 / 7),
    ],
)
def test_endurance(values, up, down):
    result = hertzbank.stress(unit(values))
    ways = [result.summary[f"endurance_{way}_minutes"] for way in ("up", "down")]
    assert ways == pytest.approx([up, down], abs=0.07)
    assert result.summary["endurance_minutes"] == min(filter(None, ways))
    assert result.families["family"].to_list() == ["lasting", "reversing"]
    assert result.compliant


def test_fcr_d_alone_needs_more_energy_than_makes_it_eligible():
    def run(energy_mwh):
        scenario = unit({"reserves.fcr_n_mw": 0, "reserves.fcr_d_up_mw": 1}, 1, energy_mwh)
        return hertzbank.backtest(scenario, steps((0, 120)))

    least = run(1 / 3)
    assert least.summary["eligible"]
    assert not least.compliant
    assert "0.35 MWh between the limits avoid that" in least._repr_html_()
    assert run(0.35).compliant


def test_only_a_reversal_shows_a_lack_of_power(tmp_path):
    rows = "time,fcr_n_mw\n2025-01-01T00:00Z,0.5\n2025-01-02T00:00Z,1\n"
    result = hertzbank.stress(unit(schedule(tmp_path, rows), power_mw=1.1))
    assert result.families["compliant"].to_list() == [True, False]
    assert result.summary["moments"] == ["2025-01-02T00:00:00Z"]
    assert not result.summary["eligible"]
    result.save(tmp_path / "saved")
    again = hertzbank.backtest(tmp_path / "saved" / "worst" / "scenario.toml").summary
    assert again["shortfall_mwh"] == pytest.approx(result.summary["unexcused_shortfall_mwh"])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (
            {"reserves.fcr_mw": 0.1},
            "reserves: it sells the Nordic fcr_n_mw together with .* fcr_mw",
        ),
        (
            {"nordic.fcr_n_nem_off_minutes": 29},
            "nem_off_minutes: the off-threshold of 29 min is below",
        ),
        ({"nordic.fcr_d_aem_on_minutes": 11}, "fcr_d_aem_off_minutes: .* on-threshold of 11 min"),
        ({"strategy.voluntary_frr": True}, "strategy.voluntary_frr: .* no FRR bids"),
        ({"strategy.arbitrage": True}, "strategy.arbitrage: .* no intraday trades"),
        ({"data.nominal_hz": 60}, "from a 60 Hz grid"),
    ],
)
def test_bad_input(values, message):
    table = steps((-150, 1), nominal_hz=values.get("data.nominal_hz", 50))
    with pytest.raises(InputError, match=message):
        hertzbank.backtest(unit(values), table)


def test_a_schedule_with_both_kinds_is_refused(tmp_path):
    rows = "time,fcr_n_mw,frr_up_mw\n2025-01-31T23:00Z,1,0\n2025-02-01T00:00Z,0,1\n"
    with pytest.raises(InputError, match=r"sold\.csv: .*fcr_n_mw together with .* frr_up_mw"):
        hertzbank.backtest(unit(schedule(tmp_path, rows)), LOW)


def test_analyses_say_what_they_do_not_take():
    with pytest.raises(InputError, match="`plan` does not take the Nordic products"):
        hertzbank.plan(unit(PRICED), LOW)
    with pytest.raises(InputError, match=r"sells Nordic products, not reserves\.fcr_mw"):
        hertzbank.size(unit(), LOW, key="reserves.fcr_mw")
    with pytest.raises(InputError, match="only Nordic products have an available share"):
        hertzbank.size(unit({"reserves.fcr_n_mw": 0}), LOW, available_share=0.9)
    with pytest.raises(InputError, match=r"0\.99 for 99 %"):
        hertzbank.size(unit(), LOW, available_share=99)


def test_the_continental_keys_change_nothing():
    values = {"rules.min_activation_minutes": 0, "strategy.kind": "robust"}
    with pytest.warns(InputWarning, match="ignore rules.min_activation_minutes, strategy.kind"):
        result = hertzbank.backtest(unit(values, power_mw=0.5), LOW)
    assert result.summary == hertzbank.backtest(unit(power_mw=0.5), LOW).summary
    assert not result.compliant


def test_the_old_preset_points_here():
    values = {"reserves.fcr_n_mw": 0, "reserves.fcr_mw": 1, "rules.preset": "nordic"}
    with pytest.warns(InputWarning, match="init --market nordic"):
        summary = hertzbank.backtest(unit(values), steps((-150, 10))).summary
    assert summary["discharged_mwh"] == pytest.approx(150 / 500 / 6)
    assert summary["fcr_n_nem_seconds"] == 0


def test_continental_runs_do_not_compile_these_kernels():
    script = (
        "from hertzbank.analyses.demo.continental import paper_case\n"
        "from hertzbank.kernels.engines.blocks import run_blocks\n"
        "from hertzbank.kernels.nordic.laps import run_nordic\n"
        "paper_case()\n"
        "print(len(run_blocks.signatures), len(run_nordic.signatures))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["1", "0"]


def test_the_demo(cli):
    summaries = json.loads(cli("demo", "--market", "nordic", "--json").stdout)
    finals_mwh = [summary["soc_final_mwh"] for summary in summaries.values()]
    assert finals_mwh == pytest.approx([0.9585, 0.3334], abs=0.001)
    assert "-500          1,680   off        on" in cli("demo", "--market", "nordic").stdout


def test_a_size_against_stress_asks_for_no_share():
    scenario = unit(
        {"ageing.model": "warranty", "ageing.calendar_life_years": 1, "ageing.projection_years": 1}
    )
    result = hertzbank.size(scenario, LOW, against="stress", lifetime=True)
    assert result.value == 2.5  # 2 / 0.8
    assert "available" not in result.summary["binds"]["text"]
