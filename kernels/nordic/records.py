"""The records of the Nordic products. Every array of three is in the order of `PRODUCTS`."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from hertzbank.kernels.state import record, with_own_kinds
from hertzbank.kernels.vectors import WIDTH

PRODUCTS = ("fcr_n", "fcr_d_up", "fcr_d_down")
FCR_N = 0
COUNT = len(PRODUCTS)
# Each is a kind of event, and a column of the trace.
STATES = tuple(f"{product}_{state}" for state in ("nem", "aem") for product in PRODUCTS)
KIND = with_own_kinds(*STATES)
LONGEST_WINDOW_S = 900
ROOM_S = 920  # The longest window, and whole vectors past its end.
assert ROOM_S >= LONGEST_WINDOW_S + WIDTH

# A row a product. Deviations and inputs are in 0.1 mHz, and hours are of full activation.
TERMS = record(
    input=("f8", "origin least_input most_input per_span"),
    share=("f8", "most_response nem_rate least_share most_share"),
    thresholds=("f8", "nem_on_h nem_off_h aem_on_h aem_off_h"),
    kept_for_fcr_d=("f8", "fcr_d_h"),
    window=("f8", "per_window_s"),
    of_all_products=("i8", "window_s band"),
    sides=("?", "goes_up goes_down"),
)

# A row a battery. A state is -1 when energy is short, 1 when room is, and else 0.
UNIT = record(
    # No state changes while SOC stays between these, unless the frequency changes sides.
    levels=("f8", "floor_mwh ceiling_mwh"),
    band=("i8", "depends_on_band in_band"),
    # From these seconds on, a window holds one value only, and a push would change nothing.
    settled=(("i8", COUNT), "nem_settled_s input_settled_s"),
    states=(("i8", COUNT), "nem aem"),
    sums=(("i8", COUNT), "nem_sum input_sum"),
    # Rings: a second's place is its time, modulo the window.
    windows=(("i2", (COUNT, ROOM_S)), "nems inputs"),
)

TRACE = record(power=("f8", "nem_mw"), state=("?", " ".join(STATES)))


class Nordic(NamedTuple):
    terms: NDArray[Any]
    units: NDArray[Any]
    work: NDArray[Any]  # One row of `requests.WORK`.
    trace: NDArray[Any]  # As long as the log's.
