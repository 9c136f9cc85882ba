"""The Nordic products in a fleet: their terms for the kernels, and each battery's states."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.errors import InputError
from hertzbank.kernels.nordic import records
from hertzbank.kernels.nordic.requests import WORK
from hertzbank.kernels.vectors import WIDTH
from hertzbank.scenario.nordic import Nordic
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.parameters import aligned, tenths

_NOMINAL_HZ = 50


@lru_cache(maxsize=256)
def _terms(nordic: Nordic) -> NDArray[Any]:
    """They are shared, so nobody may write to them."""
    if nordic.window_seconds > records.LONGEST_WINDOW_S:  # Kernels check no bounds.
        raise ValueError(f"a window holds {records.LONGEST_WINDOW_S} s at most")
    band, span = tenths(nordic.normal_band_mhz), tenths(nordic.fcr_d_span_mhz)
    n_rate, d_rate = nordic.fcr_n_nem_rate, nordic.fcr_d_nem_rate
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
    terms["band"], terms["window_s"] = band, nordic.window_seconds
    terms["per_window_s"] = 1 / nordic.window_seconds
    return terms


def nordic_records(nordic: Nordic, inputs: Inputs, lanes: int) -> records.Nordic:
    """For a fleet at its start: every state is off, and every window holds zeros."""
    if (nominal_hz := inputs.frequency.nominal_hz) != _NOMINAL_HZ:
        cause = f"it is from a {nominal_hz:g} Hz grid, and the Nordic one runs at {_NOMINAL_HZ} Hz"
        remedy = "Give frequency that was measured in the Nordic synchronous area."
        raise InputError(inputs.frequency.name, cause, remedy)
    units, work = np.zeros(lanes, records.UNIT), aligned(WORK)
    units["nem_settled_s"] = units["input_settled_s"] = inputs.start_s
    work["counting"] = np.arange(WIDTH)
    return records.Nordic(_terms(nordic), units, work, np.empty(0, records.TRACE))
