"""Continental Europe's FCR and FRR, under the EU's rules for limited energy reservoirs (LERs)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hertzbank.scenario.battery import POWER_TOLERANCE_MW, Battery
from hertzbank.scenario.continental import ContinentalProducts
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import BAND_KEYS, PRESETS, Rules
from hertzbank.simulation import safe_energy
from hertzbank.simulation.continental import ContinentalDriver
from hertzbank.simulation.family import Family, Sold, UpAndDown
from hertzbank.simulation.sales import Sales
from hertzbank.simulation.sharing import uses_activation

LER_HOURS = 2.0  # A unit that lasts less at full activation is an LER.


def fcr_power_factor(rules: Rules) -> float:
    """The MW of rating that a MW of FCR asks for."""
    return rules.power_factor if rules.limited_reservoir else 1.0


def energy_hours(rules: Rules, battery: Battery) -> tuple[float, float, float]:
    """The usable MWh that a MW of FCR, of FRR up and of FRR down asks for."""
    fcr_h = rules.fcr_energy_hours
    if fcr_h is None:
        fcr_h = 2 * rules.min_activation_minutes / 60 if rules.limited_reservoir else 0.0
    frr_h = rules.frr_energy_hours
    return fcr_h, frr_h / battery.discharge_efficiency, frr_h * battery.charge_efficiency


class ContinentalFamily(ContinentalProducts, Family):
    driver = ContinentalDriver
    plans_for_worst_case = True

    def full_activation_mw(self, sold: Sold) -> UpAndDown:
        return sold["fcr_mw"] + sold["frr_up_mw"], sold["fcr_mw"] + sold["frr_down_mw"]

    def eligible_power_mw(self, scenario: Scenario, sold: Sold) -> UpAndDown:
        for_fcr_mw = fcr_power_factor(scenario.rules) * sold["fcr_mw"]
        return for_fcr_mw + sold["frr_up_mw"], for_fcr_mw + sold["frr_down_mw"]

    def eligible_energy_mwh(self, scenario: Scenario, sold: Sold) -> NDArray[np.float64]:
        fcr_h, up_h, down_h = energy_hours(scenario.rules, scenario.battery)
        frr_mwh = up_h * sold["frr_up_mw"] + down_h * sold["frr_down_mw"]
        return fcr_h * sold["fcr_mw"] + frr_mwh

    def safe_energies_mwh(
        self, batteries: Sequence[Battery], rules: Rules, sales: Sales
    ) -> list[float]:
        return safe_energy.safe_energies_mwh(batteries, rules, sales)

    def outside_the_promise(self, scenario: Scenario, sales: Sales) -> list[str]:
        return safe_energy.outside_the_promise(scenario, sales)

    def setting_warnings(self, scenario: Scenario, sales: Sales, has_activation: bool) -> list[str]:
        strategy = scenario.strategy
        messages = _preset_warnings(scenario.rules)
        band = [f"strategy.{key}" for key in BAND_KEYS if getattr(strategy, key) is not None]
        if band and strategy.kind != "band":
            messages.append(f"The {strategy.kind} strategy ignores {' and '.join(band)}.")
        if strategy.wear_cost_per_mwh and not strategy.arbitrage:
            messages.append(
                "strategy.wear_cost_per_mwh is ignored: it steers strategy.arbitrage alone."
            )
        if uses_activation(scenario, sales) and not has_activation:
            messages.append(
                "FRR is sold, but never activated in the backtest. Set data.frr_activation."
            )
        if strategy.kind == "robust":
            messages += self.outside_the_promise(scenario, sales)
        return messages

    def power_warnings(self, scenario: Scenario, sales: Sales) -> list[str]:
        fcr_mw = sales.peak_mw("fcr_mw")
        needed_mw = scenario.rules.power_factor * fcr_mw
        power_mw = scenario.battery.power_mw
        if not scenario.rules.limited_reservoir or power_mw >= needed_mw - POWER_TOLERANCE_MW:
            return []
        return [
            f"A limited energy reservoir with {fcr_mw:g} MW of FCR needs a power rating of "
            f"{needed_mw:g} MW; battery.power_mw is {power_mw:g}."
        ]

    def duration_warnings(self, scenario: Scenario, sales: Sales) -> list[str]:
        if (fcr_mw := sales.peak_mw("fcr_mw")) == 0:
            return []
        if not scenario.rules.limited_reservoir:
            if (hours := _endurance_h(scenario.battery, fcr_mw, fcr_mw)) >= LER_HOURS:
                return []
            return [
                f"The unit lasts {hours:.2f} h at full FCR either way, under {LER_HOURS:g} h, "
                "which makes it a limited energy reservoir; but rules.limited_reservoir is false."
            ]
        up_mw = fcr_mw + sales.peak_mw("frr_up_mw")
        down_mw = fcr_mw + sales.peak_mw("frr_down_mw")
        if (hours := _endurance_h(scenario.battery, up_mw, down_mw)) < LER_HOURS:
            return []
        return [
            f"The unit lasts {hours:.2f} h at full activation either way, so it is no limited "
            "energy reservoir; consider rules.limited_reservoir = false."
        ]


def _endurance_h(battery: Battery, up_mw: float, down_mw: float) -> float:
    """How long a battery could deliver in either direction, from the best SOC and with no trade."""
    stored_mw = up_mw / battery.discharge_efficiency + down_mw * battery.charge_efficiency
    return battery.limits.usable_mwh / stored_mw


def _preset_warnings(rules: Rules) -> list[str]:
    messages = []
    if rules.preset == "nordic":
        messages.append(
            "The preset nordic is the Continental rules with other numbers. For the Nordic "
            "products, sell reserves.fcr_n_mw, fcr_d_up_mw or fcr_d_down_mw: "
            "`hertzbank init --market nordic` writes such a scenario."
        )
    # Any key may override a preset, but one at its default was probably only copied along.
    overriding = [
        f"rules.{key}"
        for key, value in PRESETS.get(rules.preset or "", {}).items()
        if value != getattr(rules, key) == Rules.model_fields[key].default
    ]
    if overriding:
        messages.append(
            f"The preset {rules.preset} is overridden by the default value, given as "
            f"{' and '.join(overriding)}. Remove a key to take the preset's value."
        )
    return messages


FAMILY = ContinentalFamily()
