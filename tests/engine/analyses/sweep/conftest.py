import numpy as np
import pytest
from cases import MIDNIGHT_S, random_deviation

import hertzbank
from hertzbank.datasets.store.writer import write_series

SCENARIO = """
[data]
frequency = "store"
frr_activation = "afrr"
[battery]
power_mw = 14
energy_mwh = 30
[reserves]
fcr_mw = 8
frr_up_mw = 2
"""


@pytest.fixture(scope="session")
def stores(tmp_path_factory):
    """A scenario with three rough synthetic days around New Year, so two months and two years."""
    folder, rng = tmp_path_factory.mktemp("stores"), np.random.default_rng(5)
    start_s, seconds = MIDNIGHT_S - 100_000, 3 * 86_400
    shares = np.repeat(rng.uniform(-1e9, 1e9, seconds // 600), 600).astype(np.int32)
    for store, kind, values in [
        ("store", "frequency", random_deviation(rng, seconds)),
        ("other", "frequency", random_deviation(rng, seconds)),
        ("afrr", "activation", shares),
    ]:
        write_series(folder / f"{store}.parquet", values, start_s, kind)
        hertzbank.ingest(folder / f"{store}.parquet", folder / store, kind=kind)
    (folder / "scenario.toml").write_text(SCENARIO)
    return folder


@pytest.fixture(scope="session")
def scenario(stores):
    return hertzbank.Scenario.from_toml(stores / "scenario.toml")


@pytest.fixture
def schedule(tmp_path):
    path = tmp_path / "sold.csv"
    path.write_text("time,frr_down_mw\n2024-12-30T00:00:00Z,1\n2025-01-01T06:15:00Z,4\n")
    return path


@pytest.fixture
def priced(scenario, tmp_path):
    """The scenario with a price file, a constant price and costs."""
    hours = np.arange("2024-12-30T00", "2025-01-04T00", dtype="datetime64[h]")
    lines = [f"{hour}:00:00Z,{60 + index % 24 * 3}" for index, hour in enumerate(hours)]
    (tmp_path / "prices.csv").write_text("\n".join(["time,price", *lines]))
    return scenario.with_values(
        {
            "prices.fcr": 15,
            "prices.intraday": {"file": str(tmp_path / "prices.csv"), "unit": "EUR/MWh"},
            "costs.capex_per_mwh": 150_000,
            "costs.lifetime_years": 3,
        }
    )
