"""Rule sets by area. A key that a preset leaves out keeps its default, which is then assumed."""

from typing import Any

# The sources of these values are in docs/strategy.md.
PRESETS: dict[str, dict[str, Any]] = {
    "baltic": {"min_activation_minutes": 30, "gate_closure_minutes": 60},
    "germany": {"min_activation_minutes": 15, "gate_closure_minutes": 30},
    "netherlands": {
        "min_activation_minutes": 15,
        "trade_in_alert": False,
        "reserve_mode_trigger": "low_energy",
    },
    "nordic": {
        "deadband_mhz": 10.0,
        "full_activation_mhz": 500.0,
        "fast_alert_mhz": 250.0,
        "fast_alert_minutes": 5,
        "slow_alert_mhz": 100.0,
        "slow_alert_minutes": 15,
    },
    "great_britain": {
        "deadband_mhz": 15.0,
        "full_activation_mhz": 500.0,
        "fast_alert_mhz": 250.0,
        "fast_alert_minutes": 10,
        "slow_alert_mhz": 200.0,
        "slow_alert_minutes": 15,
    },
}
PRESET_KEYS = frozenset(key for values in PRESETS.values() for key in values)
