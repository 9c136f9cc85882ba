"""The Nordic rules in both engines against the plain twin, and lanes against their own runs."""

import nordic_twin
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hertzbank
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.time.utc import to_column

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

FEBRUARY_S = 1_738_368_000  # A path that passes it comes in two pieces.
PRICES = {"fcr_n": 20.0, "fcr_d_up": 7.0, "fcr_d_down": 3.0, "imbalance": 50.0, "grid_fee": 2.0}
COLUMNS = ("fcr_n_mw", "fcr_d_up_mw", "fcr_d_down_mw", "day_ahead_mw")
SEEDS = st.integers(0, 2**32)


class Case:
    """A small battery on a wild path, so that every state and limit is met within two hours."""

    def __init__(self, seed, folder):
        random = np.random.default_rng(seed)

        def pick(*values):
            return values[random.integers(len(values))]

        seconds = int(random.integers(1, 7200))
        self.start_s = FEBRUARY_S - int(random.integers(0, 7200))
        levels = random.choice([0, 400, 900, 999, 1000, 1100, 3000, 5000, 7000], 40)
        lengths_s = random.integers(1, pick(60, 600, 2400), 40)
        steps = np.resize(np.repeat(levels * random.choice([-1, 1], 40), lengths_s), seconds)
        self.deviation = (steps + random.normal(0, pick(0, 0, 30, 400), seconds)).astype(np.int16)
        self.rows = random.choice([0, 0.5, 1, 1.3], (pick(1, 1, 16), 4)) * [1, 1, 1, 0]
        self.rows[:, 3] = random.choice([0, 0, 0.4, -0.7], len(self.rows)) * pick(0, 0, 1)
        lossy, (soc_min, soc_max) = pick(0, 1), pick((0, 1), (0.1, 0.9))
        self.battery = {
            "power_mw": pick(1, 2.5, 4), "energy_mwh": pick(0.1, 0.5, 1, 2, 3),
            "charge_efficiency": pick(1, 0.9), "discharge_efficiency": pick(1, 0.95),
            "soc_min": soc_min, "soc_max": soc_max,
            "soc_initial": pick(soc_min, soc_max, 0.5, random.uniform(soc_min, soc_max)),
            "self_discharge_per_day": lossy * pick(0, 0.3), "standby_loss": lossy * pick(0, 0.02),
            "no_load_loss": lossy * pick(0, 0.01), "full_load_loss": lossy * pick(0, 0.04),
        }  # fmt: skip
        other = {"window_seconds": pick(10, 77, 900), "fcr_n_nem_rate": 0.5, "normal_band_mhz": 90}
        self.numbers = pick({}, {}, other, {"fcr_d_nem_off_minutes": 25, "fcr_d_span_mhz": 200})
        times = to_column(FEBRUARY_S - 7200 + 900 * np.arange(len(self.rows)))
        pl.DataFrame(self.rows, COLUMNS, orient="row").with_columns(times).write_csv(
            path := folder / f"{seed}.csv"
        )
        keys = {"battery": self.battery, "nordic": self.numbers, "prices": PRICES}
        self.scenario = hertzbank.Scenario.from_dict({**keys, "reserves": {"schedule": path}})
        self.frequency = series_from_array(self.deviation, self.start_s, "frequency")

    def sold(self, time_s):
        return self.rows[min(len(self.rows) - 1, (time_s - FEBRUARY_S + 7200) // 900)].tolist()

    def run(self, values=None, **options):
        return hertzbank.backtest(
            self.scenario.with_values(values or {}), self.frequency, **options
        )


def assert_close(got, expected, share):
    for name, value in expected.items():
        # A yearly figure scales the run's rounding errors up with it.
        least = 1e-11 * (365 * 86_400 / expected["seconds"] if name.endswith("_year") else 1)
        near = pytest.approx(value, rel=share, abs=least) if isinstance(value, float) else value
        assert got[name] == near, name


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("schedules")


@settings(max_examples=30)
@given(SEEDS)
def test_both_engines_equal_the_twin(folder, seed):
    case = Case(seed, folder)
    expected, socs = nordic_twin.run(
        case.battery, case.numbers, case.sold, PRICES, case.start_s, case.deviation
    )
    for engine in ("stepwise", "blocks"):
        result = case.run(engine=engine)
        assert {name: result.summary[name] for name in expected} == pytest.approx(
            expected, abs=1e-8
        )
    assert result.trace()["soc_mwh"].to_numpy() == pytest.approx(np.array(socs), abs=1e-9)


@settings(max_examples=120)
@given(SEEDS)
def test_the_engines_agree_in_every_period_and_event(folder, seed):
    case, ageing = Case(seed, folder), {"ageing.temperature_c": 25} if seed % 2 else {}
    fast, slow = (case.run(ageing, engine=each, soc_range=True) for each in ("blocks", "stepwise"))
    assert fast.periods.drop("time").to_numpy() == pytest.approx(
        slow.periods.drop("time").to_numpy(), abs=1e-9
    )
    assert fast.events.select("time", "kind", "end").equals(
        slow.events.select("time", "kind", "end")
    )
    assert_close(fast.summary, slow.summary, 1e-6)


@settings(max_examples=15)
@given(SEEDS)
def test_a_row_of_a_sweep_is_its_own_run(folder, seed):
    case = Case(seed, folder)
    vary = {"battery.energy_mwh": [0.4, 2, 2.1, 30], "battery.no_load_loss": [0, 0.01]}
    vary |= {"prices.fcr_n": [5, 20], "nordic.fcr_n_nem_on_minutes": [30, 40]}
    rows = hertzbank.sweep(case.scenario, vary, case.frequency, threads=1)
    for row in rows.gather_every(5).iter_rows(named=True):
        alone = case.run({key: row[key] for key in vary}).summary
        assert_close(row, alone, 1e-11)


def test_the_paths_reach_every_state(folder):
    rows = pl.DataFrame([Case(seed, folder).run().summary for seed in range(40)])
    reached = rows.select((pl.col("^fcr_.*_seconds$", "shortfall_mwh") > 0).sum())
    assert reached.width == 7
    assert min(reached.row(0)) >= 5
