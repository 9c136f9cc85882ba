"""The stress test of Nordic products: deviations that last, and that reverse at a bad moment."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from hertzbank.analyses.stress.cases import START_S, Case, Trial, Unit, schedule_period_s
from hertzbank.datasets.time.utc import iso
from hertzbank.families.markets import open_market
from hertzbank.kernels.nordic.records import KIND
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.simulation.market import Market
from hertzbank.simulation.nordic import requirements_of

_WAYS = {"up": -1, "down": 1}  # The sign of the deviation that calls for each.
_HOUR_S = 3600
_START_WITHIN_H = 2  # Thresholds count from the limits, so a larger battery only takes longer.
_LASTING_S, _REVERSED_S, _CALM_S = 6 * _HOUR_S, 2 * _HOUR_S, _HOUR_S
_AFTER_AEM_MINUTES = (-10, 0, 2, 5, 10, 30)
_AWAY_MINUTES = (2, 5, 10, 30)
_LONGEST_ENDURANCE_S = 60 * 86_400


def trial(scenario: Scenario, market: Market, seed: int, count: int) -> Trial:
    """Lasting and reversing deviations. There is no search, so `seed` and `count` play no part."""
    units = hardest_units(scenario, market, schedule_period_s(scenario)[1])
    named = [(name, unit, case) for unit in units.values() for name, case in cases(unit)]
    runs = ((name, unit, case, unit.outcome(case)) for name, unit, case in named)
    moments = list(map(iso, units if scenario.reserves.schedule else [START_S]))
    fields = {**endurance(list(units.values())), "moments": moments}
    return Trial(runs, len(named), lambda tallies: fields)


def hardest_units(scenario: Scenario, market: Market, end_s: int | None) -> dict[int, Unit]:
    """By the start of each row that asks most: the battery that holds it, with no position."""
    family = market.family
    sold = market.rows_before(end_s)
    demands = [
        *family.full_activation_mw(sold),
        np.maximum(*family.eligible_power_mw(scenario, sold)),
        family.eligible_energy_mwh(scenario, sold),
    ]
    rules = {"mtu_minutes": scenario.rules.mtu_minutes}
    parts = {"battery": scenario.battery, "rules": rules, "nordic": requirements_of(scenario)}
    units = {}
    for row in sorted({int(demand.round(6).argmax()) for demand in demands}):
        reserves = {key: float(sold[key][row]) for key in family.capacity_keys}
        held = Scenario.from_dict({**parts, "reserves": reserves}, source_of(scenario))
        units[int(market.starts_s[row])] = Unit(held, open_market(held))
    return units


def _case(text: str, soc: float, *steps: tuple[float, int]) -> Case:
    """Each step is a deviation in mHz, and its seconds."""
    levels_mhz, lengths_s = zip(*steps, strict=True)
    deviation = np.repeat(np.rint(np.multiply(levels_mhz, 10)).astype(np.int16), lengths_s)
    return Case(text, START_S, soc, deviation, np.zeros(len(deviation), np.int32))


def _sold_mw(unit: Unit, way: str) -> float:
    return unit.market.peak_mw("fcr_n_mw") + unit.market.peak_mw(f"fcr_d_{way}_mw")


def _levels_mhz(unit: Unit) -> list[float]:
    """Full activation first. At the band's edge NEM is off, and just inside it may be on."""
    requirements = requirements_of(unit.scenario)
    band_mhz = requirements.normal_band_mhz
    span_mhz = requirements.fcr_d_span_mhz
    return [band_mhz + span_mhz, band_mhz + span_mhz / 2, band_mhz, band_mhz - 0.1, 0.6 * band_mhz]


def _first_aem_s(unit: Unit, case: Case) -> int | None:
    events = unit.run(case).events
    kinds = [getattr(KIND, kind) for kind in unit.market.family.unavailable_kinds]
    starts_s = events["start_s"][np.isin(events["kind"], kinds)]
    return int(starts_s.min()) - case.start_s if len(starts_s) else None


def _start_soc(unit: Unit, way: str) -> float:
    battery = unit.scenario.battery
    reach = _START_WITHIN_H * _sold_mw(unit, way) / battery.energy_mwh
    if not reach:
        return battery.soc_initial
    if way == "up":
        return min(battery.soc_initial, battery.soc_min + reach)
    return max(battery.soc_initial, battery.soc_max - reach)


def cases(unit: Unit) -> Iterator[tuple[str, Case]]:
    """Each with the name of its family."""
    levels_mhz = _levels_mhz(unit)
    for (way, sign), size_mhz in product(_WAYS.items(), levels_mhz):
        soc, level_mhz, back_mhz = _start_soc(unit, way), sign * size_mhz, -sign * levels_mhz[0]
        text = f"{level_mhz:+g} mHz for {_LASTING_S // _HOUR_S} h"
        yield "lasting", (lasting := _case(text, soc, (level_mhz, _LASTING_S), (0, _CALM_S)))
        if (aem_s := _first_aem_s(unit, lasting)) is None:
            continue
        for held_s in sorted({max(60, aem_s + 60 * minutes) for minutes in _AFTER_AEM_MINUTES}):
            text = f"{level_mhz:+g} mHz for {held_s / 60:.0f} min, then {back_mhz:+g} mHz"
            first, calm = (level_mhz, held_s), (0, _CALM_S)
            yield "reversing", _case(text, soc, first, (back_mhz, _REVERSED_S), calm)
            for minutes in _AWAY_MINUTES:
                away, again = (back_mhz, 60 * minutes), (-back_mhz, _HOUR_S)
                there_and_back = f"{text} for {minutes} min, then {-back_mhz:+g} mHz"
                yield "reversing", _case(there_and_back, soc, first, away, again, calm)


def _endurance_minutes(unit: Unit, way: str) -> float | None:
    """None if nothing is sold that way, or AEM never starts."""
    battery = unit.scenario.battery
    limit_mw = battery.limits.max_discharge_mw if way == "up" else battery.limits.max_charge_mw
    if not (power_mw := min(limit_mw, _sold_mw(unit, way))):
        return None
    full_mhz = _WAYS[way] * _levels_mhz(unit)[0]
    usual_s = min(_LONGEST_ENDURANCE_S, math.ceil(battery.energy_mwh / power_mw * _HOUR_S))
    for seconds in sorted({usual_s, _LONGEST_ENDURANCE_S}):  # Losses may slow the charging.
        aem_s = _first_aem_s(unit, _case("", battery.soc_initial, (full_mhz, seconds)))
        if aem_s is not None:
            return round(aem_s / 60, 1)
    return None


def endurance(units: list[Unit]) -> dict[str, Any]:
    """The minutes of full activation from the initial SOC until any product is in AEM."""

    def least(minutes: list[float | None]) -> float | None:
        return min((each for each in minutes if each is not None), default=None)

    by_way = {
        f"endurance_{way}_minutes": least([_endurance_minutes(unit, way) for unit in units])
        for way in _WAYS
    }
    return {"endurance_minutes": least(list(by_way.values())), **by_way}
