"""The table of docs/validation.md. Run it as: python examples/validate_losses.py LOG.parquet

LOG is a day of RWTH Aachen's M5BAT, a row a second: kW (positive discharges), mHz and SOC in %.
"""

import sys
import tempfile
import warnings
from itertools import combinations
from pathlib import Path

import numpy as np
import polars as pl

import hertzbank

POWER_MW, ENERGY_MWH, FCR_MW = 6.19, 7.78, 3
KEYS = ("standby_loss", "no_load_loss", "full_load_loss")
TYPICAL = {"charge_efficiency": 0.985, "discharge_efficiency": 0.985}
TYPICAL |= dict(zip(KEYS, (0.002, 0.0072, 0.0345), strict=True))
HEADER = """\
| replayed | losses | charged, MWh | discharged, MWh | lost, MWh | error in losses \
| SOC error, points RMS | at the end |
|---|---|--:|--:|--:|--:|--:|--:|"""


def read_log(path):
    return pl.read_parquet(path).select(
        time=pl.selectors.datetime().dt.replace_time_zone("UTC"),
        frequency_hz=pl.col("Grid_frequency") / 1000,
        power_mw=pl.col("M5BAT_P") / 1000,
        day_ahead_mw=pl.col("SPA_exec_P") / 1000,
        soc=pl.col("SOC") / 100,
    )


def replay(log, keys):
    """The summary and each second's SOC, from the logged SOC and with the plant's own trades."""
    battery = {"power_mw": POWER_MW, "energy_mwh": ENERGY_MWH, "soc_min": 0, "soc_max": 1}
    trades = log.group_by_dynamic("time", every="15m").agg(pl.median("day_ahead_mw"))
    with tempfile.TemporaryDirectory() as folder:
        trades.write_csv(schedule := Path(folder) / "trades.csv")
        sections = {
            "battery": {**battery, "soc_initial": log["soc"][0], **keys},
            "reserves": {"fcr_mw": FCR_MW, "schedule": schedule},
            "rules": {"lot_mw": 100},  # No lot fits, so the strategy adds no trade.
        }
        scenario = hertzbank.Scenario.from_dict(sections)
        run = hertzbank.backtest(scenario, log.select("time", "frequency_hz"))
    return run.summary, run.trace()["soc_mwh"].to_numpy() / ENERGY_MWH


def fit(log):
    """Least squares on SOC, with no key below 0. Inside its limits, SOC is linear in the keys."""
    plain, probe = replay(log, {})[1], 1e-3
    slopes = np.array([(replay(log, {key: probe})[1] - plain) / probe for key in KEYS]).T
    gap, fits = log["soc"].to_numpy() - plain, []
    for free in (list(each) for count in (1, 2, 3) for each in combinations(range(3), count)):
        shares = np.zeros(3)
        shares[free] = np.linalg.lstsq(slopes[:, free], gap)[0].clip(0)
        fits.append((np.linalg.norm(slopes @ shares - gap), shares.tolist()))
    return dict(zip(KEYS, min(fits)[1], strict=True))


def measured_mwh(log):
    """Charged, discharged and lost, by the meter and the logged SOC."""
    power_mw = log["power_mw"].to_numpy()
    charged, discharged = -power_mw.clip(max=0).sum() / 3600, power_mw.clip(0).sum() / 3600
    return charged, discharged, charged - discharged - (log["soc"][-1] - log["soc"][0]) * ENERGY_MWH


def rows(name, held_out, fitted_on):
    plant_mwh = measured_mwh(held_out)
    yield f"| {name} | The plant | {' | '.join(f'{each:.3f}' for each in plant_mwh)} | | | |"
    models = {"Defaults": {}, "Typical": TYPICAL, "Fitted on the other half": fit(fitted_on)}
    for label, keys in models.items():
        summary, soc = replay(held_out, keys)
        error = (soc - held_out["soc"].to_numpy()) * 100
        cells = [f"{summary[f'{each}_mwh']:.3f}" for each in ("charged", "discharged", "losses")]
        cells.append(f"{(summary['losses_mwh'] / plant_mwh[2] - 1) * 100:+.0f} %")
        cells += [f"{np.sqrt(np.mean(error**2)):.1f}", f"{error[-1]:+.1f}"]
        yield f"| {name} | {label} | {' | '.join(cells)} |"


def halves(log):
    return log.head(len(log) // 2), log.tail(len(log) // 2)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", hertzbank.InputWarning)
    morning, evening = halves(read_log(sys.argv[1]))
    print(HEADER, *rows("12:00 to 24:00", evening, morning), sep="\n")
    print(*rows("0:00 to 12:00", morning, evening), sep="\n")
    print("Fitted on 0:00 to 12:00:", fit(morning))
    print("Fitted on 12:00 to 24:00:", fit(evening))
