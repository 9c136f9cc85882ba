"""The tables of docs/trading-germany.md. Run: python examples/trading_germany.py STORE PRICES"""

import sys
import warnings
from itertools import product
from pathlib import Path

import polars as pl

import hertzbank

ENERGY, FCR, TRADES = "battery.energy_mwh", "reserves.fcr_mw", "strategy.arbitrage"
VARY = {TRADES: [False, True], FCR: [0, 4, 5, 6, 7, 8], ENERGY: [10, 20, 30, 40]}
USES = {
    "FCR alone": ~pl.col(TRADES) & (pl.col(FCR) > 0),
    "trading alone": pl.col(TRADES) & (pl.col(FCR) == 0),
    "both": pl.col(TRADES) & (pl.col(FCR) > 0),
}
HEADER = """\
| hours | use | FCR, MW | FCR, kEUR | trading, kEUR | cycles a day | capacity left \
| NPV, MEUR | IRR |
|--:|---|--:|--:|--:|--:|--:|--:|--:|"""


def periods(prices):
    """The values of each period that differ from the scenario's file."""
    day_ahead_2025 = prices / "DA_DE_2024_2025.csv"
    return {
        "January to June 2026": {
            "prices.fcr": prices / "FCR_2026H1.xlsx",
            "prices.forecast": {"file": prices / "DA_DE_2026H1.csv", "unit": "EUR/kWh"},
            "prices.intraday": {"file": prices / "ID3_DE_2026H1.csv", "unit": "EUR/kWh"},
        },
        "2025": {
            "data.start": "2025-01-01T00:00:00+01:00",
            "data.end": "2026-01-01T00:00:00+01:00",
            "prices.fcr": prices / "RESULT_OVERVIEW_CAPACITY_MARKET_FCR_2025-01-01_2025-12-31.xlsx",
            "prices.forecast": day_ahead_2025,
            "prices.intraday": day_ahead_2025,
        },
    }


def sound(rows):
    """Those that comply and may sell in every year, and have the safe energy to the last."""
    return rows.filter(
        pl.col("first_noncompliant_year").is_null(),
        pl.col("first_ineligible_year").is_null(),
        pl.col(ENERGY) * pl.col("final_capacity_share") >= pl.col("safe_energy_mwh"),
    )


def line(use, row, power_mw):
    cells = [
        f"{row[ENERGY] / power_mw:g}",
        use,
        f"{row[FCR]:g}",
        f"{row['fcr_revenue'] / 1e3:,.0f}",
        f"{(row['intraday_revenue'] + row['intraday_fees']) / 1e3:,.0f}",
        f"{row['equivalent_full_cycles'] * 86_400 / row['seconds']:.2f}",
        f"{row['final_capacity_share'] * 100:.0f} %",
        f"{row['npv'] / 1e6:.2f}",
        "none" if row["irr"] is None else f"{row['irr'] * 100:.1f} %",
    ]
    return f"| {' | '.join(cells)} |"


def passes_stress(scenario, row):
    """With the capacity that is left at the end of its life."""
    old = {TRADES: row[TRADES], FCR: row[FCR], ENERGY: row[ENERGY] * row["final_capacity_share"]}
    return hertzbank.stress(scenario.with_values(old), stop_at_failure=True).compliant


def study(scenario, vary=VARY):
    """A line for each size and use, with the FCR that is worth most of those that are safe."""
    rows, found = sound(hertzbank.sweep(scenario, vary)).sort("npv", descending=True), []
    for energy_mwh, (use, is_so) in product(vary[ENERGY], USES.items()):
        ranked = rows.filter(is_so, pl.col(ENERGY) == energy_mwh).to_dicts()
        if row := next((row for row in ranked if passes_stress(scenario, row)), None):
            found.append(row)
            yield line(use, row, scenario.battery.power_mw)
    best = max(found, key=lambda row: row["npv"])
    yield f"\nBest: {best[ENERGY]:g} MWh, {best[FCR]:g} MW of FCR. Labels: {best['labels']}."


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    store, prices = (Path(each).absolute() for each in sys.argv[1:])
    # The sweep holds batteries that are too small; `sound` leaves them out.
    warnings.simplefilter("ignore", hertzbank.InputWarning)
    for name, values in periods(prices).items():
        print(f"\n{name}\n\n{HEADER}")
        file = Path(__file__).with_suffix(".toml")
        scenario = hertzbank.Scenario.from_toml(file, {"data.frequency": store, **values})
        print(*study(scenario), sep="\n", flush=True)
