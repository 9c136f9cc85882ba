"""Beside simses, fed the same FCR power for one day with ageing off.

The two do different work. simses models a cell's voltage and heat, which hertzbank does not. It has
no strategy: it neither watches for alerts nor trades, and its power is worked out beforehand.
"""

from functools import partial

import numpy as np
import pytest
from workloads import least_s, table_of, time_first_runs

import hertzbank

pytest.importorskip("simses", reason="simses needs Python 3.12")

DAY_S = 86_400
FCR_MW, ENERGY_MWH = 8, 60  # Large enough that the day needs no trade.


def run_simses(charging_w):
    """The energy that it charged and discharged, in MWh."""
    from simses.battery import Battery
    from simses.model.cell.sony_lfp import SonyLFP

    cell_wh, in_series = 3.2 * 3.0, 250
    circuit = (in_series, round(ENERGY_MWH * 1e6 / cell_wh / in_series))
    battery = Battery(SonyLFP(), circuit, {"start_soc": 0.5, "start_T": 25.0})
    delivered_w = []
    for power_w in charging_w:
        battery.step(power_w, 1.0)
        delivered_w.append(battery.state.power)
    energies_mwh = np.array(delivered_w) / 3.6e9
    return energies_mwh.clip(min=0).sum(), -energies_mwh.clip(max=0).sum()


@pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
def test_a_day_beside_simses(benchmark, figure, year):
    day = year[:DAY_S]
    shares = np.where(np.abs(day) > 100, np.clip(day / 2000, -1, 1), 0)
    charging_w = (shares * FCR_MW * 1e6).tolist()
    keys = {"battery": {"power_mw": 10, "energy_mwh": ENERGY_MWH}, "reserves": {"fcr_mw": FCR_MW}}
    scenario = hertzbank.Scenario.from_dict(keys)
    frequency = table_of(day)
    summary = time_first_runs(benchmark, scenario, frequency, rounds=100).summary
    assert summary["intraday_trades"] == 0
    ours_mwh = summary["charged_mwh"], summary["discharged_mwh"]
    assert run_simses(charging_w) == pytest.approx(ours_mwh, rel=1e-6)

    vary = {"battery.energy_mwh": np.linspace(20, ENERGY_MWH, 1000)}
    theirs_s, run_s = least_s(lambda: run_simses(charging_w), 3), benchmark.stats["min"]
    sweep = partial(hertzbank.sweep, scenario, vary, threads=1)
    swept_s = min(least_s(partial(sweep, hertzbank.load(frequency)), 1) for _ in range(3)) / 1000
    figure("a day in simses (cell voltage and heat, no strategy)", theirs_s * 1e3, "ms")
    figure("a day in a backtest (strategy, no cell model)", theirs_s / run_s, "× as fast as simses")
    figure("a day in a sweep of 1,000, one thread", theirs_s / swept_s, "× as fast as simses")
    assert run_s < theirs_s
