"""The zonal study: a week of hours on a synthetic grid of 100 buses."""

import time

import numpy as np
import pytest

import hertzbank

ZONES, BUSES_PER_ZONE, HOURS = 4, 25, 168
TARGET_BASELINES = 400


def synthetic_study():
    """Each zone is a 5 × 5 mesh with 8 wind farms and 12 thermal plants. The zones form a ring."""
    rng = np.random.default_rng(0)
    buses, lines, plants, loads = [], [], [], []
    for zone in range(ZONES):
        names = [f"{zone}.{index}" for index in range(BUSES_PER_ZONE)]
        buses += [{"name": name, "zone": zone} for name in names]
        loads += [{"bus": bus, "load_mw": rng.uniform(50, 150), "profile": "load"} for bus in names]
        ends = [(names[i], names[i + 1]) for i in range(25) if i % 5 < 4]
        ends += [(names[i], names[i + 5]) for i in range(20)]
        ends += [(names[i], f"{(zone + 1) % ZONES}.{i - 4}") for i in (9, 19)]
        lines += [
            {"name": f"{a}-{b}", "from_bus": a, "to_bus": b}
            | {"reactance": rng.uniform(0.5, 2), "limit_mw": 200}
            for a, b in ends
        ]
        for index, bus in enumerate(rng.permutation(names)[:20].tolist()):
            wind = {"cost_per_mwh": 0, "renewable": True, "profile": f"wind {zone}"}
            thermal = {"cost_per_mwh": rng.uniform(20, 90), "min_mw": 60, "droop": 0.05}
            plants += [{"name": bus, "bus": bus, "max_mw": 300} | (wind if index < 8 else thermal)]
    profiles = {f"wind {zone}": rng.uniform(0, 1, HOURS).tolist() for zone in range(ZONES)}
    profiles["load"] = (0.8 + 0.2 * np.sin(np.arange(HOURS) * np.pi / 12)).tolist()
    schemes = [{"name": "base", "reserve_mw": dict.fromkeys(range(ZONES), 100)}]
    tables = {"buses": buses, "lines": lines, "plants": plants, "loads": loads}
    return tables | {"profiles": profiles, "schemes": schemes}


def test_week_on_100_buses(benchmark, figure, baseline_s):
    pytest.importorskip("pypsa")
    study = synthetic_study()
    start_s = time.perf_counter()
    result = benchmark.pedantic(hertzbank.studies.zonal, (study,), rounds=1)
    baselines = (time.perf_counter() - start_s) / baseline_s
    name = "zonal study, a week on 100 buses, without and with a battery"
    figure(name, baselines, "baselines", f"≤ {TARGET_BASELINES}")
    assert result.tables["zone_hours"].height == 2 * HOURS * ZONES
    assert (result.tables["zones"]["redispatch_cost"] > 0).all()
