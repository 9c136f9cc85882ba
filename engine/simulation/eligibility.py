"""Who may sell: whether a battery has the power and the energy that its family's rules ask for."""

from collections.abc import Sequence

from hertzbank.scenario.battery import POWER_TOLERANCE_MW
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.family import Family, Sold
from hertzbank.simulation.market import Market
from hertzbank.simulation.sharing import by_market

_TOLERANCE_MWH = 1e-9


def least_power_mw(scenario: Scenario, family: Family, sold: Sold) -> float:
    """The power rating that is eligible for all of these rows, in both directions."""
    return float(max(each.max() for each in family.eligible_power_mw(scenario, sold)))


def ineligible_reasons(
    scenarios: Sequence[Scenario], family: Family, sold: Sold
) -> list[str | None]:
    """For scenarios with the same rules: why each may not sell these rows, or None if it may."""
    up_mw, down_mw = (float(each.max()) for each in family.eligible_power_mw(scenarios[0], sold))
    needed_mwh: dict[tuple[float, float], float] = {}

    def reason(scenario: Scenario) -> str | None:
        battery = scenario.battery
        limits = battery.limits
        efficiencies = battery.charge_efficiency, battery.discharge_efficiency
        if efficiencies not in needed_mwh:
            needed_mwh[efficiencies] = float(family.eligible_energy_mwh(scenario, sold).max())
        energy_mwh = needed_mwh[efficiencies]
        lacks = []
        powers_mw = [(up_mw, limits.max_discharge_mw), (down_mw, limits.max_charge_mw)]
        if short := [(need, has) for need, has in powers_mw if has < need - POWER_TOLERANCE_MW]:
            lacks.append("a power rating of {:g} MW, and it has {:g}".format(*max(short)))
        if limits.usable_mwh < energy_mwh - _TOLERANCE_MWH:
            lacks.append(
                f"{energy_mwh:g} MWh between its SOC limits, and it has {limits.usable_mwh:g}"
            )
        return f"To sell these reserves it needs {'; and '.join(lacks)}." if lacks else None

    return list(map(reason, scenarios))


def fleet_reasons(
    scenarios: Sequence[Scenario], market: Market, end_s: int | None
) -> list[str | None]:
    """Why each battery of a fleet may not sell what it does up to `end_s`, or None if it may."""
    return [
        reason
        for alike, own_market in by_market(scenarios, market)
        for reason in ineligible_reasons(alike, market.family, own_market.rows_before(end_s))
    ]
