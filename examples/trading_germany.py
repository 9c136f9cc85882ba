"""The tables of docs/trading-germany.md. Run: python examples/trading_germany.py STORE PRICES"""

import sys
import warnings
from pathlib import Path

import polars as pl

import hertzbank

ENERGY, FCR, TRADES = "battery.energy_mwh", "reserves.fcr_mw", "strategy.arbitrage"
VARY = {TRADES: [False, True], FCR: list(range(9)), ENERGY: [10, 20, 30, 40, 50]}
USES = {
    "FCR alone": ~pl.col(TRADES) & (pl.col(FCR) > 0),
    "trading alone": pl.col(TRADES) & (pl.col(FCR) == 0),
    "both": pl.col(TRADES) & (pl.col(FCR) > 0),
}
HEADER = """\
| hours | use | FCR, MW | FCR, kEUR | trading, kEUR | cycles a day | capacity left | NPV, MEUR | IRR |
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


def study(scenario, vary=VARY):
    """A line for each size and use, with its best FCR; then the best of all, and its stress test."""
    rows = sound(hertzbank.sweep(scenario, vary)).sort("npv", descending=True)
    for energy_mwh in vary[ENERGY]:
        for use, is_so in USES.items():
            for row in rows.filter(is_so, pl.col(ENERGY) == energy_mwh).head(1).to_dicts():
                yield line(use, row, scenario.battery.power_mw)
    best = rows.row(0, named=True)
    chosen = {key: best[key] for key in vary}
    old = {ENERGY: best[ENERGY] * best["final_capacity_share"]}
    passes = hertzbank.stress(scenario.with_values(chosen | old)).compliant
    yield f"\nBest: {chosen}. Labels: {best['labels']}. Old cells pass the stress test: {passes}."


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
