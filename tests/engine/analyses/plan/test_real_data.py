from datetime import datetime

import pytest
from plans import TYPICAL_LOSSES

import hertzbank

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")


def data(real_data, start, end):
    start, end = map(datetime.fromisoformat, (start, end))
    frequency = real_data / "frequency" / f"ce_frequency_{start.year}.parquet"
    return {"frequency": frequency, "start": start, "end": end}


def january(real_data, start="2026-01-01T00:00+01:00"):
    folder = real_data / "prices"
    return {
        "data": data(real_data, start, "2026-02-01T00:00+01:00"),
        "battery": {"power_mw": 10, "energy_mwh": 20},
        "prices": {
            "area": "DE",
            "fcr": folder / "FCR_2026H1.xlsx",
            "day_ahead": {"file": folder / "DA_DE_2026H1.csv", "unit": "EUR/kWh"},
            "intraday": {"file": folder / "ID3_DE_2026H1.csv", "unit": "EUR/kWh"},
            "imbalance": {"file": folder / "reBAP_2026H1.csv", "unit": "EUR/kWh"},
        },
    }


def test_january_2026_complies_and_beats_constant_fcr(real_data):
    keys = january(real_data)
    summary = hertzbank.plan(keys).summary
    constant = hertzbank.sweep(hertzbank.Scenario.from_dict(keys), {"reserves.fcr_mw": range(11)})
    best = constant.filter("compliant")["net_revenue"].max()
    assert summary["compliant"]
    assert summary["backtested_net_revenue"] >= best > 0
    assert summary["backtested_net_revenue"] == pytest.approx(summary["planned_profit"], rel=0.05)
    assert summary["gap"] <= 0.001


@pytest.mark.parametrize("preset", [None, "germany"])
@pytest.mark.parametrize("losses", [{}, TYPICAL_LOSSES])
@pytest.mark.parametrize("energy_mwh", [10, 20, 40])
def test_a_robust_plan_needs_no_repair_for_31_january_2026(real_data, energy_mwh, losses, preset):
    keys = january(real_data, "2026-01-30T00:00+01:00")
    keys["battery"] |= {"energy_mwh": energy_mwh, **losses}
    keys |= {"rules": {"preset": preset}, "strategy": {"kind": "robust"}}
    [battery] = hertzbank.plan(keys).summary["batteries"]
    assert (battery["compliant"], battery["repairs"]) == (True, 0)
    assert battery["backtest"]["alerts"]
    assert battery["planned_fcr_revenue"] > 0


def test_frr_on_1_may_2025(real_data):
    tender = (
        real_data / "prices" / "RESULT_OVERVIEW_CAPACITY_MARKET_aFRR_2025-05-01_2025-05-01.xlsx"
    )
    smard = real_data / "prices" / "Day-ahead_prices_202505010000_202506010000_Quarterhour.csv"
    keys = {
        "data": {
            **data(real_data, "2025-05-01T00:00+02:00", "2025-05-02T00:00+02:00"),
            "frr_activation": real_data / "activation" / "SRL_Soll_20250501.csv",
            "frr_activation_full_mw": 2000,  # assumed
        },
        "battery": {"power_mw": 10, "energy_mwh": 20},
        "prices": {
            "area": "DE",
            "frr_up": tender,
            "frr_down": tender,
            "day_ahead": smard,
            "intraday": smard,  # assumed, as are the next two
            "frr_energy_up": 120,
            "frr_energy_down": 20,
        },
        "plan": {"day_ahead_minutes": 60},
    }
    summary = hertzbank.plan(keys).summary
    assert summary["compliant"]
    assert summary["planned_frr_capacity_revenue"] > 0
    for stream in ("frr_capacity_revenue", "frr_energy_revenue", "day_ahead_revenue"):
        assert summary[f"backtested_{stream}"] == pytest.approx(summary[f"planned_{stream}"])
