"""Settings that are valid, but do not do what their user is likely to expect."""

from hertzbank.scenario.presets import PRESETS
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Rules
from hertzbank.simulation.market import Market

_BAND_KEYS = ("band_low", "band_high", "band_target")


def setting_warnings(scenario: Scenario, market: Market, has_activation: bool) -> list[str]:
    """None of them depends on the battery."""
    rules, strategy, messages = scenario.rules, scenario.strategy, []
    # Any key may override a preset, but one at its default was probably only copied along.
    masks = [
        f"rules.{key}"
        for key, value in PRESETS.get(rules.preset or "", {}).items()
        if value != getattr(rules, key) == Rules.model_fields[key].default
    ]
    if masks:
        messages.append(
            f"The preset {rules.preset} is overridden by the default value, given as "
            f"{' and '.join(masks)}. Remove a key to take the preset's value."
        )
    band = [f"strategy.{key}" for key in _BAND_KEYS if getattr(strategy, key) is not None]
    if band and strategy.kind != "band":
        messages.append(f"The {strategy.kind} strategy ignores {' and '.join(band)}.")
    sells_frr = market.peak_mw("frr_up_mw") or market.peak_mw("frr_down_mw")
    if (sells_frr or strategy.voluntary_frr) and not has_activation:
        messages.append(
            "FRR is sold, but never activated in the backtest. Set data.frr_activation."
        )
    return messages
