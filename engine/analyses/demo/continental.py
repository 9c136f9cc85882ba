"""The Continental runs of `hertzbank demo`. Their data are made up, and labelled so."""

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


def demo_runs() -> dict[str, Result]:
    return {"stress_case": paper_case(), "synthetic_year": synthetic_year()}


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
