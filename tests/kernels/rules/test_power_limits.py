"""A battery with one power limit for discharging and another for charging keeps to each."""

import numpy as np
import polars as pl
import pytest
from cases import MIDNIGHT_S, frequency_of, steps, write_schedule
from polars.testing import assert_frame_equal
from trading import write_prices

from hertzbank import Battery, Scenario, backtest, sweep
from hertzbank.datasets.series.series import series_from_array

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

# Ten hours of 4 MW, which both limits allow. Then 9 MW, which neither does.
SOLD_MW = 4
OVERSOLD_FROM_MINUTE = 600
DEVIATION = steps((150, -7000), (150, 0), (300, 7000), (10, -7000), (10, 7000))
ACTIVATION = steps((300, 10**9), (300, -(10**9)), (20, 0)).astype(np.int32)
PRICES = np.repeat([50, 200, 10, 100], [8, 8, 16, 200])
ACTIVE = {"strategy.kind": "active"}
CASES = {  # The product, other keys, and the column of the trace that takes the power left.
    "trades": ("fcr_mw", ACTIVE | {"battery.energy_mwh": 16}, "trade_mw"),
    "voluntary": ("fcr_mw", ACTIVE | {"strategy.voluntary_frr": True}, "frr_mw"),
    "arbitrage": ("fcr_mw", {"strategy.kind": "robust", "strategy.arbitrage": True}, "trade_mw"),
    "nordic": ("fcr_n_mw", {}, None),
}


@pytest.mark.parametrize(("discharge_mw", "charge_mw"), [(7, 5), (5, 7)])
@pytest.mark.parametrize("case", CASES)
def test_each_direction_keeps_its_own_limit(case, discharge_mw, charge_mw, tmp_path, monkeypatch):
    limits = {"max_discharge_mw": discharge_mw, "max_charge_mw": charge_mw}
    rated = Battery.limits.fget
    monkeypatch.setattr(Battery, "limits", property(lambda each: rated(each)._replace(**limits)))
    product, values, column = CASES[case]
    schedule = write_schedule(tmp_path, [0, OVERSOLD_FROM_MINUTE], **{product: [SOLD_MW, 9]})
    if case == "arbitrage":
        values = values | {"prices.forecast": write_prices(tmp_path / "prices.csv", PRICES)}
    keys = {"battery": {"power_mw": 14, "energy_mwh": 200}, "reserves": {"schedule": schedule}}
    scenario = Scenario.from_dict(keys).with_values(values)
    data = {"frequency": frequency_of(DEVIATION)}
    if case == "voluntary":
        data["activation"] = series_from_array(ACTIVATION, MIDNIGHT_S, "activation")

    fast, slow = (backtest(scenario, **data, engine=each) for each in ("blocks", "stepwise"))
    assert fast.summary == pytest.approx(slow.summary, abs=1e-6)
    assert_frame_equal(fast.periods, slow.periods, abs_tol=1e-6, rel_tol=0)

    assert not fast.summary["eligible"]  # Though its rating would be enough.

    trace = fast.trace()
    assert trace["power_mw"].max() == pytest.approx(discharge_mw)
    assert trace["power_mw"].min() == pytest.approx(-charge_mw)
    if column:
        left_mw = (discharge_mw - SOLD_MW, SOLD_MW - charge_mw)
        assert (trace[column].max(), trace[column].min()) == pytest.approx(left_mw)
        assert trace[OVERSOLD_FROM_MINUTE * 60 :].filter(pl.col(column) != 0).is_empty()


def test_each_row_of_a_sweep_is_checked_against_its_own_limits(tmp_path, monkeypatch):
    rated = Battery.limits.fget

    def charging_in_two_hours(battery):
        return rated(battery)._replace(max_charge_mw=battery.energy_mwh / 2)

    monkeypatch.setattr(Battery, "limits", property(charging_in_two_hours))
    schedule = write_schedule(tmp_path, [0], fcr_mw=[4], day_ahead_mw=[-2])
    keys = {"battery": {"power_mw": 10, "energy_mwh": 20}, "reserves": {"schedule": schedule}}
    vary = {"battery.energy_mwh": [20, 10, 16]}
    rows = sweep(Scenario.from_dict(keys), vary, frequency_of(np.zeros(60)))
    warned = rows["warning"].str.contains("together exceed the power rating of 5 MW")
    assert warned.fill_null(False).to_list() == [False, True, False]
