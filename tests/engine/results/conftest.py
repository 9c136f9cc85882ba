import warnings
from pathlib import Path

import numpy as np
import pytest
from cases import MIDNIGHT_S, scenario_of, steps
from released import record

import hertzbank
from hertzbank.datasets.store.writer import write_series


@pytest.fixture(scope="session")
def make(tmp_path_factory):
    """`make(kind, n)` gives a small result of synthetic data. Each `n` gives another."""
    folder, made = tmp_path_factory.mktemp("inputs"), {}
    deviation = steps((10, 200), (40, 2000), (70, 0)).astype(np.int16)
    write_series(folder / "f.parquet", deviation, MIDNIGHT_S, "frequency")
    (folder / "sold.csv").write_text("time,fcr_mw\n2025-01-01T00:00:00Z,8\n2025-01-01T01:00:00Z,6")
    quick = {"data.frequency": folder / "f.parquet", "rules.gate_closure_minutes": 5}
    scheduled = {"reserves.fcr_mw": 0, "reserves.schedule": folder / "sold.csv"}
    inputs = Path(record.__file__).parent / "format_1"

    def compute(kind, n):
        scenario = scenario_of({**quick, "battery.power_mw": 12 + n, "battery.energy_mwh": 4 + n})
        if kind == "run":
            return hertzbank.backtest(scenario.with_values({"costs.capex_per_mw": 9} if n else {}))
        if kind == "sweep":
            return hertzbank.sweep(scenario, {"rules.lot_mw": [-1, *range(n + 1)]}, by="year")
        if kind == "size":
            return hertzbank.size(scenario, step=(3, 50)[n])  # The larger step has no `binding`.
        if kind == "stress":
            sold = scenario.with_values(scheduled if n else {})
            return hertzbank.stress(sold, search_cases=1, stop_at_failure=True)
        if kind == "plan":
            return hertzbank.plan(
                scenario_of(quick),
                values={"battery.name": f"00{n}", "prices.fcr": 9 + n, "plan.evaluate": True},
            )
        if n:
            return hertzbank.studies.pricing(inputs / "pricing.toml")
        return hertzbank.studies.pricing(
            Path(__file__).parents[3] / "examples" / "pricing_four_plants.toml"
        )

    def result(kind, n=0):
        if (kind, n) not in made:
            with warnings.catch_warnings(action="ignore"):
                made[kind, n] = compute(kind, n)
        return made[kind, n]

    return result


@pytest.fixture(params=["run", "sweep", "size", "stress", "plan", "study"])
def kind(request):
    return request.param
