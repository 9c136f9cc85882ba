"""The runs of `hertzbank demo`. Their data are made up, and labelled so."""

import numpy as np

from hertzbank.analyses.backtest import backtest
from hertzbank.analyses.stress.cases import START_S
from hertzbank.analyses.stress.envelope import Envelope
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.series.synthetic import synthetic_deviation
from hertzbank.economics.wear import YEAR_S
from hertzbank.kernels.state import ACTIVATION_UNITS
from hertzbank.results.run import Result
from hertzbank.scenario.battery import Battery
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Reserves, Rules

# The Nordic requirements' tables 12 and 13: each step's mHz, and the second of its end.
# The operators hold a step until its aim is met; these ends do that for the batteries below.
NORDIC_STEPS = {
    "fcr_n_test": (
        (0, 120), (90, 1800), (110, 2160), (90, 2310), (110, 3286), (90, 3886),
        (-90, 8986), (-110, 9286), (-90, 9436), (-110, 10_651), (-90, 11_251), (0, 20_070),
    ),
    "fcr_d_up_test": ((-90, 30), (-500, 630), (-90, 780), (-500, 1680), (-90, 6934)),
}  # fmt: skip
_NORDIC_UNITS = {
    "fcr_n_test": ({"power_mw": 1.34, "energy_mwh": 2, "soc_initial": 0.625}, "fcr_n_mw"),
    "fcr_d_up_test": ({"power_mw": 1, "energy_mwh": 1, "soc_initial": 0.4}, "fcr_d_up_mw"),
}
_IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_min": 0, "soc_max": 1}


def paper_case() -> Result:
    """The paper's battery, with FCR and FRR both pushing it to charge."""
    scenario = Scenario(
        battery=Battery(power_mw=80, energy_mwh=160),
        reserves=Reserves(fcr_mw=8, frr_up_mw=32, frr_down_mw=32),
        rules=Rules(lot_mw=0),
    )
    deviation = Envelope.of(scenario.rules).paper_deviation()
    activation = np.full(len(deviation), -ACTIVATION_UNITS, np.int32)
    return backtest(
        scenario,
        series_from_array(deviation, START_S, "frequency", synthetic=True),
        activation=series_from_array(activation, START_S, "activation", synthetic=True),
    )


def synthetic_year() -> Result:
    scenario = Scenario(battery=Battery(power_mw=10, energy_mwh=20), reserves=Reserves(fcr_mw=8))
    deviation = synthetic_deviation(START_S, YEAR_S)
    return backtest(scenario, series_from_array(deviation, START_S, "frequency", synthetic=True))


def nordic_test(name: str) -> Result:
    """One of the operators' sequences, for 1 MW of its product on a battery with no losses."""
    (battery, product), (levels_mhz, ends_s) = _NORDIC_UNITS[name], np.array(NORDIC_STEPS[name]).T
    scenario = Scenario.from_dict({"battery": battery | _IDEAL, "reserves": {product: 1}})
    deviation = np.repeat(10 * levels_mhz, np.diff(ends_s, prepend=0)).astype(np.int16)
    return backtest(scenario, series_from_array(deviation, START_S, "frequency", synthetic=True))
