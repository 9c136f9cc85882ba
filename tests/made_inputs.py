"""Four calm hours with a schedule and a price file, so that revenue is MW × price × 4."""

import numpy as np

import hertzbank
from hertzbank.datasets.store.writer import write_series

START_S = 1_736_121_600  # 2025-01-06, at midnight UTC.
SCENARIO = """
data.frequency = "store"
battery = { power_mw = 4, energy_mwh = 4 }
reserves.schedule = "sold.csv"
prices.fcr = { file = "fcr.csv", unit = "EUR/MW/h" }
"""


def write_sold(path, fcr_mw):
    path.write_text(f"time,fcr_mw\n2025-01-06T00:00:00Z,{fcr_mw}\n")


def write_prices(path, price, hours=4):
    rows = (f"2025-01-06T{hour:02}:00:00Z,{price}\n" for hour in range(hours))
    path.write_text("time,price\n" + "".join(rows))


def write_data(folder, at_s=0):
    """`data.parquet`, and the store. Wherever its one small deviation lies, the sum is the same."""
    deviation = np.zeros(4 * 3600, np.int16)
    deviation[at_s] = 50
    write_series(folder / "data.parquet", deviation, START_S, "frequency")
    hertzbank.ingest(folder / "data.parquet", folder / "store", replace=True)


def write_all(folder):
    """1 MW at a price of 10. Gives the scenario's file."""
    write_data(folder)
    write_sold(folder / "sold.csv", 1)
    write_prices(folder / "fcr.csv", 10)
    (folder / "base.toml").write_text(SCENARIO)
    return folder / "base.toml"
