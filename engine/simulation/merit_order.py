"""From the system's set-point in MW to the share of its FRR that a battery delivers."""

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.series.quantities import POWER
from hertzbank.datasets.time.utc import duration
from hertzbank.kernels.rules.merit_order import PLACE, call_shares
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.simulation.inputs import Inputs, Piece
from hertzbank.simulation.sales import Sales

_COARSE_FROM_S = 61


def no_share(inputs: Inputs, other_remedy: str = "") -> InputError:
    """The error for an activation in MW that nothing turns into a share."""
    name = inputs.activation and inputs.activation.name
    remedy = "Give data.frr_activation_full_mw: the MW that stand for full activation."
    return InputError(name, "the activation is in MW, not a share", remedy + other_remedy)


def activation_warnings(scenario: Scenario, sales: Sales, inputs: Inputs) -> list[str]:
    """Refuse an activation that does not tell what is called. Warn of one that hides its peaks."""
    if (series := inputs.activation) is None:
        return []
    voluntary = scenario.strategy.voluntary_frr
    for key in sales.ahead_mw:
        if voluntary:
            cause = "voluntary bids have prices of their own, so they cannot share this place"
            remedy = "Remove it, or turn strategy.voluntary_frr off."
            raise InputError(source_of(scenario), cause, remedy, f"reserves.{key}")
        if not inputs.activation_in_mw:
            cause = f"it holds shares, but {key} needs the system's set-point in MW"
            remedy = "Give a file in MW, or a store that was ingested without --full-mw."
            raise InputError(series.name, cause, remedy)
    for way in ("up", "down"):
        in_proportion = f"frr_{way}_ahead_mw" not in sales.ahead_mw
        lacks_full = inputs.activation_in_mw and scenario.data.frr_activation_full_mw is None
        if lacks_full and in_proportion and (voluntary or sales.peak_mw(f"frr_{way}_mw")):
            raise no_share(inputs, f" Or give reserves.frr_{way}_ahead_mw: the MW of cheaper bids.")
    if not sales.ahead_mw or inputs.activation_step_s < _COARSE_FROM_S:
        return []
    return [
        f"{series.name} changes only every {duration(inputs.activation_step_s)}. Such means hide "
        "the peaks that a bid in the merit order serves; give the set-point of each second."
    ]


def called_shares(scenario: Scenario, sales: Sales, piece: Piece) -> NDArray[np.int32]:
    """The share of a battery's FRR that is called in each second, from a set-point in MW.

    A direction with no place in the merit order is called in proportion.
    """
    first_mtu = piece.start_s // sales.mtu_s
    mtu_s = sales.mtu_s
    rows = sales.rows_of(first_mtu, piece.mtus(mtu_s))
    places = np.zeros(len(rows), PLACE)
    for way in ("up", "down"):
        if (ahead_mw := sales.ahead_mw.get(f"frr_{way}_ahead_mw")) is None:
            places[f"{way}_width"] = (scenario.data.frr_activation_full_mw or 0) * POWER.per_unit
        else:
            places[f"{way}_from"] = ahead_mw[rows] * POWER.per_unit
            places[f"{way}_width"] = sales.sold[f"frr_{way}_mw"][rows] * POWER.per_unit
    shares = np.empty_like(piece.activation)
    call_shares(piece.activation, piece.start_s % mtu_s, mtu_s, places, shares)
    return shares
