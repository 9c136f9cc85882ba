"""Made-up prices and trading scenarios, and a linear program with hindsight."""

import highspy
import numpy as np
import polars as pl
from cases import MIDNIGHT_S, scenario_of

from hertzbank.datasets.time.utc import to_column

START_S = MIDNIGHT_S - 3600  # Midnight in Berlin.
DAY_S, MTU_S = 86_400, 900


def daily_prices(rng, days, lowest=5.0):
    """Two peaks a day, of changing height, with noise: a price each quarter-hour."""
    hours = np.arange(days * 96) / 4
    peaks = -np.cos((hours - 2) * np.pi / 6) * np.repeat(rng.uniform(10, 70, days * 2), 48)
    return np.maximum(lowest, 80 + peaks + rng.normal(0, 12, len(hours))).round(2)


def write_prices(path, prices, start_s=START_S):
    times = to_column(start_s + MTU_S * np.arange(len(prices)))
    pl.DataFrame({"time": times, "price EUR/MWh": np.asarray(prices, float)}).write_csv(path)
    return path


def trading(forecast, values=None):
    """10 MW and 20 MWh with no reserves, on arbitrage. Trades settle at the forecast."""
    keys = {"reserves.fcr_mw": 0, "strategy.kind": "robust", "strategy.arbitrage": True}
    keys |= {"prices.forecast": forecast, "prices.intraday": forecast, "rules.lot_mw": 0}
    return scenario_of(keys | {"rules.gate_closure_minutes": 30} | (values or {}))


def best_with_hindsight(battery, buy_prices, sell_prices, final_mwh=0.0, days=None, cycles=None):
    """The most that any trades earn. With `cycles`, the sales of each of the `days` are capped."""
    count, hours, program = len(buy_prices), MTU_S / 3600, highspy.Highs()
    program.setOptionValue("output_flag", False)
    bought, sold, soc = np.arange(3 * count, dtype=np.int32).reshape(3, -1)
    lo_mwh, hi_mwh = battery.soc_min * battery.energy_mwh, battery.soc_max * battery.energy_mwh
    least_mwh = np.r_[np.full(count - 1, lo_mwh), max(lo_mwh, final_mwh)]
    most = np.repeat([battery.power_mw, battery.power_mw, hi_mwh], count)
    program.addVars(3 * count, np.r_[np.zeros(2 * count), least_mwh], most)
    program.changeColsCost(2 * count, np.r_[bought, sold], np.r_[buy_prices, -sell_prices] * hours)
    moves = np.array([1, -battery.charge_efficiency * hours, hours / battery.discharge_efficiency])
    first_mwh = battery.soc_initial * battery.energy_mwh
    program.addRow(first_mwh, first_mwh, 3, np.array([soc[0], bought[0], sold[0]]), moves)
    columns = np.column_stack([soc[1:], bought[1:], sold[1:], soc[:-1]]).ravel()
    zeros, starts = np.zeros(count - 1), np.arange(0, len(columns), 4, dtype=np.int32)
    weights = np.tile([*moves, -1], count - 1)
    program.addRows(count - 1, zeros, zeros, len(columns), starts, columns, weights)
    for day in np.unique(days) if cycles else ():
        sales = sold[days == day]
        program.addRow(
            0, cycles * battery.energy_mwh, len(sales), sales, np.full(len(sales), hours)
        )
    program.run()
    assert program.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return -program.getInfo().objective_function_value
