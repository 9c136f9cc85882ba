"""The Nordic runs of `hertzbank demo`: the operators' tests of energy management."""

import numpy as np

from hertzbank.analyses.backtest import backtest
from hertzbank.analyses.stress.cases import START_S
from hertzbank.datasets.series.series import series_from_array
from hertzbank.results.run import Result
from hertzbank.scenario.scenario import Scenario

# The Nordic requirements' tables 12 and 13: each step's mHz, and the second of its end.
# The operators hold a step until its aim is met; these ends do that for the batteries below.
STEPS = {
    "fcr_n_test": (
        (0, 120), (90, 1800), (110, 2160), (90, 2310), (110, 3286), (90, 3886),
        (-90, 8986), (-110, 9286), (-90, 9436), (-110, 10_651), (-90, 11_251), (0, 20_070),
    ),
    "fcr_d_up_test": ((-90, 30), (-500, 630), (-90, 780), (-500, 1680), (-90, 6934)),
}  # fmt: skip
_UNITS = {
    "fcr_n_test": ({"power_mw": 1.34, "energy_mwh": 2, "soc_initial": 0.625}, "fcr_n_mw"),
    "fcr_d_up_test": ({"power_mw": 1, "energy_mwh": 1, "soc_initial": 0.4}, "fcr_d_up_mw"),
}
_IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_min": 0, "soc_max": 1}


def demo_runs() -> dict[str, Result]:
    return {name: nordic_test(name) for name in STEPS}


def nordic_test(name: str) -> Result:
    """One of the operators' sequences, for 1 MW of its product on a battery with no losses."""
    battery, product = _UNITS[name]
    levels_mhz, ends_s = np.array(STEPS[name]).T
    scenario = Scenario.from_dict({"battery": battery | _IDEAL, "reserves": {product: 1}})
    deviation = np.repeat(10 * levels_mhz, np.diff(ends_s, prepend=0)).astype(np.int16)
    return backtest(scenario, series_from_array(deviation, START_S, "frequency", synthetic=True))
