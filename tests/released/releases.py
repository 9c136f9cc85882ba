"""Each release's inputs, and the jobs that it did with them. All data are synthetic.

A recorded release stays as it is here: its folder holds what these very jobs gave.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hertzbank


class HalfDone(NamedTuple):
    """A sweep by month that was interrupted once it had saved a batch."""

    scenario: str
    vary: dict[str, list]


@dataclass(frozen=True)
class Release:
    """What one release was asked. A job is a command, or a function of `folder` and `out`."""

    folder: Path
    inputs: dict[str, str]
    jobs: dict[str, str | Callable[[Path, Path], dict]]
    half_done: dict[str, HalfDone]

    @property
    def saved(self):
        """The jobs that save a result, each in a folder of its name."""
        return [name for name in self.jobs if not name.startswith("inspect")]


# Every release has these, from which `record.interface` makes a result of each kind.
PLAIN_INPUTS = {
    "scenario.toml": """
        data = { frequency = "store" }
        battery = { power_mw = 12, energy_mwh = 9 }
        reserves = { fcr_mw = 8 }
        rules = { gate_closure_minutes = 5, min_activation_minutes = 15, lot_mw = 1 }
    """,
    "prices.csv": "time,price\n2025-01-31T23:00:00Z,80\n2025-02-01T00:00:00Z,95",
    "plan.toml": """
        data = { start = 2025-02-01T00:00:00Z, end = 2025-02-01T00:30:00Z }
        plan = { synthetic_frequency = true }
        prices = { fcr = 15, intraday = 90 }
        battery = [
          { name = "north", power_mw = 10, energy_mwh = 20 },
          { name = "007", power_mw = 5, energy_mwh = 9 },
        ]
    """,
    "pricing.toml": """
        plants = [{ name = "=one", linear_cost = 1, max_mw = 5 }]
        offers = [{ energy_price = 3, reserve_price = 1 }]
    """,
}

BC97430_INPUTS = {
    "priced.toml": """
        data = { frequency = "store" }
        battery = { power_mw = 12, energy_mwh = 4 }
        reserves = { schedule = "sold.csv" }
        prices = { fcr = 15, intraday = { file = "prices.csv", unit = "EUR/MWh" }, imbalance = 99 }
        costs = { capex_per_mwh = 180_000, lifetime_years = 3 }
        ageing = { temperature_c = 30 }
    """,
    "sold.csv": "time,fcr_mw\n2025-01-31T23:00:00Z,8\n2025-02-01T00:30:00Z,6",
    "requirement.toml": """
        available_mw = { A = 1 }
        schemes = [{ name = "given", rule = "given", required_mw = { A = 3 } }]
        rules = { limited_reservoir = false }
        battery = { charge_efficiency = 1, discharge_efficiency = 1 }
    """,
    "zonal.toml": """
        buses = [{ name = "1", zone = "A" }, { name = "2", zone = "B" }]
        loads = [{ bus = "1", load_mw = 10 }, { bus = "2", load_mw = 30 }]
        lines = [{ name = "01", from_bus = "1", to_bus = "2", reactance = 0.1, limit_mw = 25 }]
        borders = [{ from_zone = "A", to_zone = "B", capacity_mw = 20 }]
        plants = [
          { name = "-cheap", bus = "1", max_mw = 50, cost_per_mwh = 10 },
          { name = "dear", bus = "2", max_mw = 50, cost_per_mwh = 40 },
        ]
        schemes = [{ name = "plain" }]
    """,
}
BC97430_JOBS = {
    "inspect": "inspect store",
    "run": "run priced.toml --trace 1min",
    "sweep": "sweep priced.toml --vary battery.energy_mwh=-1,4,30 --by year --by month --csv",
    "size": "size scenario.toml --step 4",
    "stress": "stress scenario.toml --search-cases 1 --set battery.energy_mwh=3",
    "plan": "plan plan.toml",
    "pricing": "study pricing pricing.toml",
    "zonal": "study zonal zonal.toml",
    # These two run the whole stress test several times.
    "size_both": "size scenario.toml --step 8 --against both",
    "requirement": "study requirement requirement.toml",
}

# Close-ups are most of a saved run. So these have no alert, and the Nordic ones are short.
F40909B_INPUTS = {
    "trading.toml": """
        data = { frequency = "store" }
        battery = { power_mw = 12, energy_mwh = 14 }
        reserves = { fcr_mw = 4 }
        rules = { gate_closure_minutes = 5, fast_alert_minutes = 30, slow_alert_minutes = 30 }
        strategy = { kind = "robust", wear_cost_per_mwh = 5, max_cycles_per_day = 0.3 }

        [prices]
        fcr = 15
        forecast = { file = "forecast.csv", unit = "EUR/MWh" }
        intraday = { file = "prices.csv", unit = "EUR/MWh" }
        intraday_fee = 0.2
        grid_fee = 2
        imbalance = 99
    """,
    "forecast.csv": """
        time,price
        2025-01-31T23:00:00Z,60
        2025-01-31T23:30:00Z,20
        2025-02-01T00:00:00Z,150
        2025-02-01T00:30:00Z,110
        2025-02-01T01:00:00Z,30
        2025-02-01T01:30:00Z,90
    """,
    "losses.toml": """
        data = { frequency = "store" }
        reserves = { fcr_mw = 8 }
        rules = { gate_closure_minutes = 5, fast_alert_minutes = 30, slow_alert_minutes = 30 }
        prices = { fcr = 15, intraday = 90, imbalance = 99, grid_fee = 2 }
        ageing = { temperature_c = 30 }

        [battery]
        power_mw = 12
        energy_mwh = 14
        self_discharge_per_day = 0.01
        standby_loss = 0.002
        no_load_loss = 0.004
        full_load_loss = 0.02
        auxiliary_load = 0.005

        [costs]
        capex_per_mw = 80_000
        capex_per_mwh = 150_000
        opex_per_mw_year = 8_000
        opex_change_per_year = 0.02
        lifetime_years = 4
        availability = 0.98
        revenue_factors = { fcr_revenue = [1, 0.9, 0.8, 0.75], intraday = [1, 1.05, 1.1, 1.1] }
        tax_rate = 0.3
        depreciation_years = 3
        debt_share = 0.6
        debt_rate = 0.055
        debt_years = 3
        augment_years = [2]
        augment_cost_per_mwh = 100_000
    """,
    "nordic.toml": """
        data = { frequency = "store", start = 2025-01-31T23:45:00Z, end = 2025-02-01T00:15:00Z }
        battery = { power_mw = 9, energy_mwh = 6, soc_initial = 0.6 }
        reserves = { schedule = "sold.csv" }
        nordic = { fcr_n_nem_off_minutes = 45 }

        [prices]
        fcr_n = 36
        fcr_d_up = 12
        fcr_d_down = 9
        imbalance = { file = "prices.csv", unit = "EUR/MWh" }
    """,
    "sold.csv": """
        time,fcr_n_mw,fcr_d_up_mw,fcr_d_down_mw
        2025-01-31T23:00:00Z,4,3,3
        2025-02-01T00:00:00Z,2,3,0
    """,
    "fcr_n.toml": """
        data = { frequency = "store" }
        battery = { power_mw = 1.5, energy_mwh = 2.5 }
        reserves = { fcr_n_mw = 1 }
    """,
}


def _run_with_an_own_trader(folder, out):
    """Save a run with a trader in Python. Return its summary, and all that the trader was told."""
    situations = []

    def against_the_mean(now):
        situations.append({name: np.array(told).tolist() for name, told in now._asdict().items()})
        return 20.0 if now.prices[0] > now.prices.mean() else -2.57

    result = hertzbank.backtest(folder / "trading.toml", trader=against_the_mean)
    result.save(out)
    return {**result.summary, "situations": situations}


F40909B_JOBS = {
    "inspect_prices": "inspect forecast.csv --product forecast",
    "arbitrage": "run trading.toml --set strategy.arbitrage=true",
    "own_trader": _run_with_an_own_trader,
    "financed": "run losses.toml",
    "nordic_run": "run nordic.toml --trace 5min",
    "nordic_sweep": "sweep nordic.toml --vary battery.energy_mwh=-1,4,30 --by month",
    "nordic_size": "size fcr_n.toml --step 1 --available-share 0.99",
    "nordic_stress": (
        "stress fcr_n.toml --set battery.energy_mwh=0.5 --set nordic.window_seconds=60"
    ),
}

RELEASES = {
    "bc97430": Release(
        folder=Path(__file__).parent / "format_1",
        inputs=PLAIN_INPUTS | BC97430_INPUTS,
        jobs=BC97430_JOBS,
        half_done={
            "half_done": HalfDone(
                "scenario.toml", {"reserves.fcr_mw": [1, 2, 3, 4, 5], "battery.energy_mwh": [4, 30]}
            ),
        },
    ),
    "f40909b": Release(
        folder=Path(__file__).parent / "format_1_f40909b",
        inputs=PLAIN_INPUTS | F40909B_INPUTS,
        jobs=F40909B_JOBS,
        half_done={
            "half_done": HalfDone(
                "losses.toml", {"rules.lot_mw": [0.1, 0.5, 1], "battery.energy_mwh": [4, 30]}
            ),
            "nordic_half_done": HalfDone(
                "nordic.toml",
                {"nordic.window_seconds": [100, 200, 300], "battery.energy_mwh": [4, 30]},
            ),
        },
    ),
}
