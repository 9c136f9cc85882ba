"""The baseline: a plain compiled loop over every second, which does less than the model."""

import numpy as np
from numba import njit


@njit(error_model="numpy")
def per_second_loop(deviation: np.ndarray, frr_mw: np.ndarray) -> tuple[float, float, int]:
    """10 MW, 20 MWh and 8 MW of FCR: no Reserve Mode, no schedule, no lots and no records."""
    floor_mwh, ceiling_mwh, efficiency = 2.0, 18.0, 0.95
    sold_mw = np.zeros(deviation.size // 900 + 7)
    soc_mwh, cut_mwh = 10.0, 0.0
    above_50 = above_100 = seconds_in_alert = 0
    in_alert = False
    for second in range(deviation.size):
        d, quarter = deviation[second], second // 900
        size = abs(d)
        above_50 = (above_50 + 1) if size > 500 else 0
        above_100 = (above_100 + 1) if size > 1000 else 0
        if above_50 == 0:
            in_alert = False
        elif above_50 > 900 or above_100 > 300:
            in_alert = True
        seconds_in_alert += in_alert
        if second % 900 == 600:
            ahead_mwh = sold_mw[quarter] / 12 + sold_mw[quarter + 1 : quarter + 5].sum() / 4
            lack_mwh = 7.0 + ahead_mwh - (soc_mwh - floor_mwh) * efficiency
            excess_mwh = 7.0 - ahead_mwh - (ceiling_mwh - soc_mwh) / efficiency
            if lack_mwh > 0:
                sold_mw[quarter + 5] = max(-2.0, -4 * lack_mwh)
            elif excess_mwh > 0:
                sold_mw[quarter + 5] = min(2.0, 4 * excess_mwh)
        fcr_mw = -8.0 * max(-1.0, min(1.0, d * 0.0005)) if size > 100 else 0.0
        request_mw = fcr_mw + frr_mw[second] + sold_mw[quarter]
        drawn_mw = request_mw / efficiency if request_mw > 0 else request_mw * efficiency
        free_mwh = soc_mwh - drawn_mw / 3600
        soc_mwh = max(floor_mwh, min(ceiling_mwh, free_mwh))
        cut_mwh += abs(free_mwh - soc_mwh)
    return soc_mwh, cut_mwh, seconds_in_alert
