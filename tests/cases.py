"""Seeded random scenarios with data that are rough enough to reach every rule."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from twin import Twin

from hertzbank import Scenario
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.time.utc import to_column
from hertzbank.economics.pricing import open_tariff
from hertzbank.economics.wear import wear_of
from hertzbank.families.continental import FAMILY as CONTINENTAL
from hertzbank.results.tables import result_of
from hertzbank.simulation.fleet import Recorder
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.market import Market

MIDNIGHT_S = 1_735_689_600  # 2025-01-01T00:00:00Z
LOSSES = {
    "standby_loss": 0.002,
    "no_load_loss": 0.0072,
    "full_load_loss": 0.0345,
    "auxiliary_load": 0.005,
}
LEVELS = [0, 100, 101, 300, 490, 500, 501, 700, 1000, 1001, 1500, 2000, 2600, 6000]


@dataclass
class Case:
    scenario: Scenario
    start_s: int
    deviation: np.ndarray
    activation: np.ndarray | None
    market: Market

    @property
    def inputs(self):
        frequency = series_from_array(self.deviation, self.start_s, "frequency")
        activation = self.activation
        if activation is not None:
            activation = series_from_array(activation, self.start_s, "activation")
        return Inputs(frequency, activation, self.start_s, self.start_s + len(self.deviation))

    def edges_s(self, every_h):
        end_s = self.start_s + len(self.deviation)
        inner = range(self.start_s // 3600 * 3600 + 3600, end_s, every_h * 3600)
        return [self.start_s, *inner, end_s]

    def run(self, stepwise=False, every_h=None, scenario=None, soc_range=False):
        inputs, scenario = self.inputs, scenario or self.scenario
        tariff, wear = open_tariff(scenario, inputs), wear_of([scenario])
        recorder = Recorder(scenario, inputs, self.market, soc_range, tariff, wear)
        for piece in inputs.pieces(every_h and self.edges_s(every_h)):
            recorder.record(piece, stepwise)
        return result_of(recorder)

    def twin(self):
        starts_s, rows = (
            self.market.starts_s.tolist(),
            self.market.sold[list(self.market.sold.dtype.names[:5])].tolist(),
        )
        known = {}

        def sold(time_s):
            if time_s not in known:
                known[time_s] = rows[sum(start_s <= time_s for start_s in starts_s) - 1]
            return known[time_s]

        shares = None if self.activation is None else self.activation / 1e9
        return Twin(self.scenario.model_dump(), sold, self.start_s, self.deviation, shares).run()


def _steps(rng, seconds, draw):
    lengths = rng.choice([7, 60, 301, 600, 901, 2000, 4000], seconds // 7 + 1)
    lengths = lengths[: np.searchsorted(np.cumsum(lengths), seconds) + 1]
    return np.repeat(draw(len(lengths)), lengths)[:seconds]


def random_deviation(rng, seconds, calm=False):
    levels = LEVELS[:4] if calm else LEVELS + [0, 100, 300] * int(rng.integers(0, 12))
    path = _steps(rng, seconds, lambda n: rng.choice(levels, n) * rng.choice([-1, 1], n))
    wander = np.convolve(rng.normal(0, 25, seconds + 39), np.ones(40), "valid")
    return (path + wander * _steps(rng, seconds, lambda n: rng.integers(0, 2, n))).astype(np.int16)


def random_battery(rng, reserves_mw):
    def pick(*options):
        return options[rng.integers(len(options))]

    soc_min, soc_max = pick((0.1, 0.9), (0.0, 1.0), (0.05, 0.8))
    return {
        # Users cannot oversell their power, but the kernels must cut it all the same.
        "power_mw": max(1.0, reserves_mw) * pick(0.7, 1.0, 1.1, 1.25, 2.0, 3.0),
        "energy_mwh": max(1.0, reserves_mw) * pick(0.4, 1.0, 2.0, 2.3, 3.0, 5.0),
        "charge_efficiency": pick(1.0, 0.95, 0.87),
        "discharge_efficiency": pick(1.0, 0.95, 0.91),
        "soc_min": soc_min,
        "soc_max": soc_max,
        "soc_initial": pick(soc_min, 0.5, 0.5, 0.7, soc_max),
        "self_discharge_per_day": pick(0.0, 0.0, 0.001, 0.3),
        **pick({}, {}, {"standby_loss": 0.01}, {"no_load_loss": 0.03}, LOSSES),
    }


def random_case(seed, hours=6, extensions=False, values=None, calm=False):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    start_s = MIDNIGHT_S + pick(0, int(rng.integers(86_400)))
    seconds = hours * 3600 - pick(0, int(rng.integers(3600)))
    rules = {
        "limited_reservoir": pick(True, True, True, False),
        "min_activation_minutes": pick(30, 15, 5),
        "mtu_minutes": pick(15, 15, 30, 60),
        "gate_closure_minutes": pick(60, 30, 5, 17, 0),
        "preparation_minutes": pick(5, 0, 2),
        "lot_mw": pick(0.1, 0.1, 0.0, 1.0),
        "deadband_response": pick("step", "ramp"),
        "transition_seconds": pick(300, 300, 47),
        "recovery_minutes": pick(120, 120, 20),
    }
    strategy = {"kind": pick("conservative", "robust", "robust", "active")}
    if extensions:
        rules["preset"] = pick(None, None, "netherlands", "nordic", "great_britain")
        rules["alert_end"] = pick("standard_range", "no_trigger")
        rules["frr_gate_closure_minutes"] = pick(25, 25, 70, 0)
        strategy["kind"] = pick("conservative", "active", "band", "robust", "robust")
        strategy["voluntary_frr"] = pick(True, False)
        strategy["min_cycles_per_day"] = pick(0.0, 2.0)
        strategy |= pick({}, {"band_low": 0.4, "band_high": 0.6, "band_target": 0.55})
    mtu_s = values.get("rules.mtu_minutes", 0) * 60 if values else 0
    mtu_s = mtu_s or rules["mtu_minutes"] * 60
    rows = pick(1, int(rng.integers(2, 30)))
    starts_s = start_s // mtu_s * mtu_s + mtu_s * np.r_[0, np.cumsum(rng.integers(1, 5, rows - 1))]
    sold, frr = np.zeros(rows, CONTINENTAL.market_record), pick(True, False)
    sold["fcr_mw"] = rng.choice([8.0, 8.0, 8.0, 4.0, 2.5, 0.0], rows)
    for column in ("frr_up_mw", "frr_down_mw"):
        sold[column] = rng.choice([0.0, 2.0, 4.0], rows) * frr
    if extensions and pick(True, False):
        sold["day_ahead_mw"] = rng.choice([0.0, 0.0, -3.3, 1.5, 6.0], rows)
    if (values or {}).get("strategy.kind", strategy["kind"]) == "robust" and pick(True, False):
        sold["intraday_mw"] = rng.choice([0.0, -2.55, 1.0, 50.0, -50.0], rows)
        strategy["max_cycles_per_day"] = [None, 0.1, 0.0][seed % 3]
        rules["market_timezone"] = ["Europe/Berlin", "Atlantic/Azores"][seed % 2]
    reserves_mw = (sold["fcr_mw"] + np.maximum(sold["frr_up_mw"], sold["frr_down_mw"])).max()
    battery = random_battery(rng, float(reserves_mw))
    scenario = Scenario.from_dict({"battery": battery, "rules": rules, "strategy": strategy})
    activation = None
    if frr or pick(True, False):
        shares = _steps(rng, seconds, lambda n: rng.choice([-1, -0.3, 0, 0, 0.2, 1], n))
        shares = np.clip(shares + rng.normal(0, 0.1, seconds) * pick(0, 1), -1, 1)
        activation = np.round(shares * (1e8 if calm else 1e9)).astype(np.int32)
    deviation = random_deviation(rng, seconds, calm)
    market = Market(starts_s, sold, mtu_s, family=CONTINENTAL)
    return Case(scenario.with_values(values or {}), start_s, deviation, activation, market)


def scenario_of(values=None):
    """10 MW, 20 MWh and 8 MW of FCR, with other values by their dotted names."""
    keys = {"battery": {"power_mw": 10, "energy_mwh": 20}, "reserves": {"fcr_mw": 8}}
    return Scenario.from_dict(keys).with_values(values or {})


def steps(*minutes_and_levels):
    minutes, levels = zip(*minutes_and_levels, strict=True)
    return np.repeat(levels, np.array(minutes) * 60)


def frequency_of(deviation, start_s=MIDNIGHT_S):
    return series_from_array(deviation.astype(np.int16), start_s, "frequency")


def write_schedule(folder, minutes, start_s=MIDNIGHT_S, **columns):
    times = to_column(start_s + 60 * np.array(minutes))
    pl.DataFrame({"time": times, **columns}).write_csv(folder / "sold.csv")
    return folder / "sold.csv"
