"""Scenarios for the stress tests, and a check of the envelope that shares no code with it."""

import numpy as np

from hertzbank import Scenario


def battery(energy_mwh=160, power_mw=80, fcr_mw=8, frr_mw=32, strategy=None, **rules):
    """The paper's battery, with other values where given."""
    return Scenario.from_dict(
        {
            "battery": {"power_mw": power_mw, "energy_mwh": energy_mwh},
            "reserves": {"fcr_mw": fcr_mw, "frr_up_mw": frr_mw, "frr_down_mw": frr_mw},
            "rules": {"lot_mw": 0, **rules},
            "strategy": strategy or {},
        }
    )


def _run_lengths(above):
    seconds = np.arange(1, len(above) + 1)
    return seconds - np.maximum.accumulate(np.where(above, 0, seconds))


def alerts_in(deviation, rules):
    """The (start, end) of each alert, by the words of SO GL Art. 18."""
    size_mhz = np.abs(deviation) / 10
    slow_run = _run_lengths(size_mhz > rules.slow_alert_mhz)
    alert = _run_lengths(size_mhz > rules.fast_alert_mhz) > rules.fast_alert_minutes * 60
    alert |= slow_run > rules.slow_alert_minutes * 60
    if rules.alert_end == "standard_range":
        alert = _run_lengths(~alert) < slow_run  # Triggered since it was last in range.
    return np.flatnonzero(np.diff(alert, prepend=False, append=False)).reshape(-1, 2).tolist()


def breach(deviation, rules):
    """How an LER's path leaves the envelope; None if it does not."""
    size_mhz, fast_s = np.abs(deviation) / 10, rules.fast_alert_minutes * 60
    lead_in_s = rules.slow_alert_minutes * 60
    alerts = alerts_in(deviation, rules)
    allowed_mhz = np.full(len(deviation), rules.slow_alert_mhz)
    if size_mhz[-1] > rules.slow_alert_mhz and (not alerts or alerts[-1][1] < len(deviation)):
        # The path ends in a lead-in, whose alert comes as late as it can.
        above_s = _run_lengths(size_mhz > rules.fast_alert_mhz)[-1]
        start_s = len(deviation) + max(0, fast_s - above_s)
        alerts.append([start_s, start_s])
    earliest_s = 0
    for start_s, end_s in alerts:
        allowed_mhz[max(earliest_s, start_s - lead_in_s) : start_s] = rules.fast_alert_mhz
        allowed_mhz[max(earliest_s, start_s - fast_s) : start_s] = rules.full_activation_mhz
        allowed_mhz[max(earliest_s, start_s) : end_s] = np.inf
        earliest_s = end_s + rules.recovery_minutes * 60
    outside = np.flatnonzero(size_mhz > allowed_mhz)
    return f"{size_mhz[outside[0]]} mHz at second {outside[0]}" if outside.size else None
