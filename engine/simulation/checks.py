"""What a scenario is refused or warned for, once it is known what it has sold."""

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.scenario.scenario import POWER_TOLERANCE_MW, Scenario
from hertzbank.scenario.sections import BAND_KEYS, PRESETS, Rules, Strategy
from hertzbank.simulation.market import Market, open_market
from hertzbank.simulation.safe_energy import outside_the_promise
from hertzbank.simulation.traders import Trader

LER_HOURS = 2.0


def setting_warnings(scenario: Scenario, market: Market, has_activation: bool) -> list[str]:
    """Settings that do not do what their user is likely to expect, whatever the battery."""
    if market.nordic:
        return _ignored_by_nordic(scenario)
    rules, strategy, messages = scenario.rules, scenario.strategy, []
    if scenario.nordic:
        messages.append("[nordic] is ignored: the scenario sells Continental products.")
    if rules.preset == "nordic":
        messages.append(
            "The preset nordic is the Continental rules with other numbers. For the Nordic "
            "products, sell reserves.fcr_n_mw, fcr_d_up_mw or fcr_d_down_mw: "
            "`hertzbank init --market nordic` writes such a scenario."
        )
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
    band = [f"strategy.{key}" for key in BAND_KEYS if getattr(strategy, key) is not None]
    if band and strategy.kind != "band":
        messages.append(f"The {strategy.kind} strategy ignores {' and '.join(band)}.")
    if strategy.wear_cost_per_mwh and not strategy.arbitrage:
        messages.append(
            "strategy.wear_cost_per_mwh is ignored: it steers strategy.arbitrage alone."
        )
    if (market.sells_frr or strategy.voluntary_frr) and not has_activation:
        messages.append(
            "FRR is sold, but never activated in the backtest. Set data.frr_activation."
        )
    return messages + (outside_the_promise(scenario, market) if strategy.kind == "robust" else [])


def _ignored_by_nordic(scenario: Scenario) -> list[str]:
    rules, strategy, default = scenario.rules, scenario.strategy, Strategy()
    implied = dict(Rules(preset=rules.preset, mtu_minutes=rules.mtu_minutes)) | {"preset": None}
    keys = [f"rules.{key}" for key, value in rules if value != implied[key]]
    keys += [f"strategy.{key}" for key, value in strategy if value != getattr(default, key)]
    text = f"The Nordic products ignore {', '.join(keys)}: their rules are the keys of [nordic]."
    return [text] if keys else []


def check_power(scenario: Scenario, market: Market) -> None:
    """Refuse a schedule whose reserves exceed the power rating; warn if its position does."""
    if market.lines is None:
        return  # The scenario has checked its own constants.
    sold, limit_mw = market.sold, scenario.battery.power_mw + POWER_TOLERANCE_MW
    rating = f"the power rating of {scenario.battery.power_mw:g} MW"
    up_mw, down_mw = sold["fcr_mw"] + sold["frr_up_mw"], sold["fcr_mw"] + sold["frr_down_mw"]
    reserves_mw = np.maximum(up_mw, down_mw)
    if (over := np.flatnonzero(reserves_mw > limit_mw)).size:
        cause = f"{reserves_mw[over[0]]:g} MW of FCR and FRR exceed {rating}"
        remedy, place = "Sell less, or raise battery.power_mw.", f"line {market.lines[over[0]]}"
        raise InputError(scenario.reserves.schedule, cause, remedy, place)
    if market.nordic:  # These may exceed it: the unit then runs, and is not eligible.
        up_mw, down_mw = (sold["fcr_n_mw"] + sold[f"fcr_d_{way}_mw"] for way in ("up", "down"))
    all_mw = np.maximum(up_mw + sold["day_ahead_mw"], down_mw - sold["day_ahead_mw"])
    if (over := np.flatnonzero((all_mw > limit_mw) & (sold["day_ahead_mw"] != 0))).size:
        warn(
            f"{scenario.reserves.schedule}, line {market.lines[over[0]]}: the day-ahead position "
            f"and the reserves together exceed {rating}, so that activation may be cut."
        )


def _endurance_h(scenario: Scenario, up_mw: float, down_mw: float) -> float:
    """How long the unit could deliver in either direction, from the best SOC and with no trade."""
    battery = scenario.battery
    usable_mwh = (battery.soc_max - battery.soc_min) * battery.energy_mwh
    return usable_mwh / (up_mw / battery.discharge_efficiency + down_mw * battery.charge_efficiency)


def duration_warnings(scenario: Scenario, market: Market) -> list[str]:
    """Where the unit's duration contradicts `rules.limited_reservoir`."""
    if (fcr_mw := market.peak_mw("fcr_mw")) == 0:
        return []
    if not scenario.rules.limited_reservoir:
        hours = _endurance_h(scenario, fcr_mw, fcr_mw)
        message = (
            f"The unit lasts {hours:.2f} h at full FCR either way, under {LER_HOURS:g} h, which "
            "makes it a limited energy reservoir; but rules.limited_reservoir is false."
        )
        return [message] if hours < LER_HOURS else []
    up_mw, down_mw = (fcr_mw + market.peak_mw(key) for key in ("frr_up_mw", "frr_down_mw"))
    if (hours := _endurance_h(scenario, up_mw, down_mw)) < LER_HOURS:
        return []
    return [
        f"The unit lasts {hours:.2f} h at full activation either way, so it is no limited "
        "energy reservoir; consider rules.limited_reservoir = false."
    ]


def ler_warnings(scenario: Scenario, market: Market) -> list[str]:
    """The same, and where an LER's power is too low for its FCR."""
    fcr_mw, power_mw, rules = market.peak_mw("fcr_mw"), scenario.battery.power_mw, scenario.rules
    messages = []
    if rules.limited_reservoir and power_mw < rules.power_factor * fcr_mw - POWER_TOLERANCE_MW:
        messages.append(
            f"A limited energy reservoir with {fcr_mw:g} MW of FCR needs a power rating of "
            f"{rules.power_factor * fcr_mw:g} MW; battery.power_mw is {power_mw:g}."
        )
    return messages + duration_warnings(scenario, market)


def checked_market(
    scenario: Scenario, start_s: int | None, has_activation: bool, trader: Trader | None = None
) -> Market:
    """The scenario's market, after every check and warning."""
    market = open_market(scenario, start_s, trader)
    check_power(scenario, market)
    messages = setting_warnings(scenario, market, has_activation)
    for message in messages + ler_warnings(scenario, market):
        warn(message)
    return market
