"""Driving the Nordic kernel: the products' terms, and each battery's energy management."""

from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.errors import InputError
from hertzbank.kernels.nordic import records
from hertzbank.kernels.nordic.laps import run_nordic
from hertzbank.kernels.nordic.requests import WORK
from hertzbank.kernels.vectors import WIDTH
from hertzbank.scenario.nordic import Nordic
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.driver import Driver, KernelCall
from hertzbank.simulation.parameters import aligned, mtu_rule_record, tenths_of_mhz

_NOMINAL_HZ = 50
_default_requirements = cache(Nordic)


def requirements_of(scenario: Scenario) -> Nordic:
    """The scenario's [nordic] section, or its defaults."""
    return scenario.nordic or _default_requirements()


@lru_cache(maxsize=256)
def _terms(nordic: Nordic) -> NDArray[Any]:
    """A TERMS row for each product. The rows are cached, so nobody may write to them."""
    if nordic.window_seconds > records.LONGEST_WINDOW_S:  # Kernels check no bounds.
        raise ValueError(f"a window holds {records.LONGEST_WINDOW_S} s at most")
    band = tenths_of_mhz(nordic.normal_band_mhz)
    span = tenths_of_mhz(nordic.fcr_d_span_mhz)
    n_rate = nordic.fcr_n_nem_rate
    d_rate = nordic.fcr_d_nem_rate
    by_product = {  # FCR-N, FCR-D up, FCR-D down.
        "origin": (0, -band, band),
        "least_input": (-band, -np.inf, 0),
        "most_input": (band, 0, np.inf),
        "per_span": (1 / band, 1 / span, 1 / span),
        "most_response": (np.inf, 1, 1),
        "nem_rate": (n_rate, d_rate, d_rate),
        "least_share": (-1 - n_rate, -d_rate, -np.inf),
        "most_share": (1 + n_rate, np.inf, d_rate),
        "fcr_d_h": (nordic.fcr_d_energy_minutes / 60, 0, 0),
        "goes_up": (True, True, False),
        "goes_down": (True, False, True),
    }
    terms = np.zeros(records.COUNT, records.TERMS)
    for name, values in by_product.items():
        terms[name] = values
    for level in ("nem_on", "nem_off", "aem_on", "aem_off"):
        terms[f"{level}_h"] = [
            getattr(nordic, f"fcr_{kind}_{level}_minutes") / 60 for kind in "ndd"
        ]
    terms["band"] = band
    terms["window_s"] = nordic.window_seconds
    terms["per_window_s"] = 1 / nordic.window_seconds
    return terms


class NordicDriver(Driver):
    """Beside the FLEET row it holds each battery's NEM and AEM states, and their windows."""

    def start(self) -> None:
        frequency = self.inputs.frequency
        if (nominal_hz := frequency.nominal_hz) != _NOMINAL_HZ:
            cause = (
                f"it is from a {nominal_hz:g} Hz grid, and the Nordic one runs at {_NOMINAL_HZ} Hz"
            )
            remedy = "Give frequency that was measured in the Nordic synchronous area."
            raise InputError(frequency.name, cause, remedy)
        self._rules = mtu_rule_record(self.sales.mtu_s, self.inputs.start_s)
        self._terms = _terms(requirements_of(self.scenarios[0]))
        self._units = np.zeros(len(self.scenarios), records.UNIT)  # Every state is off.
        self._units["nem_settled_s"] = self._units["input_settled_s"] = self.inputs.start_s
        self._work = aligned(WORK)
        self._work["counting"] = np.arange(WIDTH)

    def run(self, call: KernelCall) -> None:
        nordic = records.Nordic(self._terms, self._units, self._work, call.own_trace)
        mtu_s = self.sales.mtu_s
        row = 0
        while row < call.piece.mtus(mtu_s):  # The kernel returns early when ageing needs more room.
            log = self.with_ageing(call.log, mtu_s)
            row = run_nordic(self.fleet, self._rules, call.chunk, log, nordic, row, call.stepwise)

    def checkpoint(self) -> bytes:
        return self._units.tobytes()

    def restore(self, checkpoint: Any) -> None:
        self._units[:] = np.frombuffer(checkpoint, records.UNIT)
