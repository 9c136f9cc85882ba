"""From a plan file to the arrays that the search works on."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from hertzbank.analyses.plan.file import (
    Activation,
    PlanFile,
    PlannedBattery,
    Product,
    refuse_family,
)
from hertzbank.analyses.plan.problem import Periods, Problem, Unit
from hertzbank.analyses.plan.rates import BUY, DOWN, FCR, SELL, UP, Forecast, rates_of
from hertzbank.analyses.plan.windows import Window
from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.series.synthetic import synthetic_deviation
from hertzbank.datasets.time.utc import iso
from hertzbank.economics.pricing import open_tariff
from hertzbank.economics.wear import YEAR_S
from hertzbank.families.continental import FAMILY as CONTINENTAL
from hertzbank.families.markets import open_market
from hertzbank.kernels.state import ACTIVATION_UNITS
from hertzbank.scenario.battery import STORE_LOSSES
from hertzbank.scenario.money import PRICE_KEYS
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.checks import check_power
from hertzbank.simulation.inputs import Inputs, open_inputs, period_s, with_data
from hertzbank.simulation.merit_order import no_share
from hertzbank.simulation.parameters import battery_fields
from hertzbank.solver import Floats

_ROW_PRODUCTS = (*get_args(Product), "day_ahead")
_BLOCK_MINUTES = {"baltic": 15}
_USUAL_BLOCK_MINUTES = 240
_MOST_YEARS = 10


def open_problem(file: PlanFile, frequency: Any, activation: Any) -> tuple[Problem, list[Unit]]:
    options, rules = file.plan, file.rules
    scenarios = [
        [with_data(each, frequency, activation) for each in file.scenarios(battery)]
        for battery in file.battery
    ]
    measured = frequency is not None or file.data.frequency is not None
    if not measured:
        frequency = _stand_in(file, scenarios[0][0])
    inputs = open_inputs(scenarios[0][0], frequency, activation)
    periods = _periods(file, inputs)
    block_minutes = _BLOCK_MINUTES.get(rules.preset or "", _USUAL_BLOCK_MINUTES)
    reserve_blocks = periods.blocks(options.block_minutes or block_minutes)
    energy_blocks = periods.blocks(options.day_ahead_minutes or rules.mtu_minutes)
    blocks = np.array([reserve_blocks] * 3 + [energy_blocks] * 2)
    window = Window.of(rules, file.strategy)
    forecast = _forecast(file, scenarios[0], inputs, periods)
    made_up = options.synthetic_frequency and not measured
    series = inputs if measured or made_up else None
    problem = Problem(file, periods, blocks, window, forecast, series, made_up)
    batteries = zip(file.battery_names, file.battery, scenarios, strict=True)
    units = [_unit(problem, name, battery, own) for name, battery, own in batteries]
    if inputs.activation_in_mw:
        raise no_share(inputs)
    _check_purpose(file, units)
    _warn_of_unpriced_upkeep(file, units)
    return problem, units


def _warn_of_unpriced_upkeep(file: PlanFile, units: list[Unit]) -> None:
    keys = (*STORE_LOSSES, "auxiliary_load")
    given = [f"battery.{key}" for key in keys if any(getattr(each, key) for each in file.battery)]
    if all(unit.standby_mwh or not unit.battery.standby_loss for unit in units):
        given = [key for key in given if key != "battery.standby_loss"]  # The planned SOC bears it.
    if given and not _priced("intraday", units[0].scenarios).all():
        warn(
            f"{file.source}, prices.intraday: it is not given, so what is bought intraday for "
            f"{', '.join(given)} counts as free."
        )


def _stand_in(file: PlanFile, scenario: Scenario) -> Any:
    """Synthetic frequency to backtest on, or else a flat one that only marks the period."""
    start_s, end_s = period_s(scenario)
    if start_s is None or end_s is None:
        remedy = "Give data.start and data.end, or data.frequency to take them from."
        raise InputError(file.source, "the period is not known", remedy, "data")
    if end_s - start_s > _MOST_YEARS * YEAR_S:
        cause = f"the period is longer than {_MOST_YEARS} years"
        raise InputError(file.source, cause, "Check data.start and data.end.", "data")
    if file.plan.synthetic_frequency:
        deviation = synthetic_deviation(start_s, end_s - start_s)
    else:
        deviation = np.zeros(end_s - start_s, np.int16)
    return series_from_array(deviation, start_s, "frequency", synthetic=True)


def _periods(file: PlanFile, inputs: Inputs) -> Periods:
    mtu_s = file.rules.mtu_minutes * 60
    for key, time_s, inward in (("start", inputs.start_s, 1), ("end", inputs.end_s, -1)):
        if time_s % mtu_s:
            cause = f"the period's {key}, {iso(time_s)}, is inside an MTU"
            edge_s = time_s + inward * (-inward * time_s % mtu_s)
            remedy = f"A plan takes whole MTUs: set it to {iso(edge_s)}."
            raise InputError(file.source, cause, remedy, f"data.{key}")
    return Periods.between(inputs.start_s, inputs.end_s, mtu_s, file.market_timezone)


def _forecast(
    file: PlanFile, scenarios: list[Scenario], inputs: Inputs, periods: Periods
) -> Forecast:
    activation = np.array([_measured_activation(inputs, periods)] * len(scenarios))
    tables, measured = [], np.zeros(3, bool)
    is_measured = inputs.activation is not None and not inputs.activation.synthetic
    for given, scenario, shares in zip(file.price_scenarios, scenarios, activation, strict=True):
        tariff = open_tariff(scenario, inputs)
        assert tariff is not None
        tables.append(tariff.by_mtu(tariff.first_mtu, len(periods), CONTINENTAL.price_record))
        for row, key in zip((FCR, UP, DOWN), Activation.model_fields, strict=True):
            share = getattr(file.plan if getattr(given, key) is None else given, key)
            if share is not None:
                shares[row] = share
            measured[row] |= is_measured and share is None and row != FCR
    prices = {
        product: np.array([table[product] for table in tables])
        for product in PRICE_KEYS
        if product in (tables[0].dtype.fields or ())
    }
    probabilities = [each.probability for each in file.price_scenarios]
    return Forecast(np.array(probabilities) / sum(probabilities), prices, activation, measured)


def _measured_activation(inputs: Inputs, periods: Periods) -> Floats:
    """Each MTU's mean share of FRR up and down, where a series gives it."""
    shares = np.zeros((3, len(periods)))
    if inputs.activation is not None:
        for first, stop in periods.days():
            samples = inputs.activation.read(*periods.edges_s[[first, stop]].tolist())
            by_mtu = samples.reshape(stop - first, -1) / ACTIVATION_UNITS
            shares[[UP, DOWN], first:stop] = np.maximum([by_mtu, -by_mtu], 0).mean(axis=2)
    return shares


def _unit(problem: Problem, name: str, battery: PlannedBattery, scenarios: list[Scenario]) -> Unit:
    file, periods, options = problem.file, problem.periods, problem.options
    start_s = int(periods.edges_s[0])
    market = open_market(scenarios[0], start_s)
    refuse_family(market.family, file.source, "reserves")
    check_power(scenarios[0], market)
    if market.peak_mw("intraday_mw"):
        cause, remedy = (
            "a plan takes no wanted trades",
            "Remove the column intraday_mw, or use run.",
        )
        raise InputError(scenarios[0].reserves.schedule, cause, remedy)
    for key in market.ahead_mw:
        cause = "a plan takes no place in the merit order"
        remedy = "Remove it, and add it to the saved scenario for `run`."
        raise InputError(file.source, cause, remedy, f"reserves.{key}")
    given = market.by_mtu(start_s // market.mtu_s, len(periods))
    sold_mw = np.array([given[f"{product}_mw"] for product in _ROW_PRODUCTS])
    sold_mw[[BUY, SELL]] = np.maximum([-sold_mw[BUY], sold_mw[SELL]], 0.0)
    held = sold_mw.max(axis=1) > 0
    held[[BUY, SELL]] = held[[BUY, SELL]].any()
    products: Sequence[str] | None = options.products
    if products is None:
        products = tuple(each for each in _ROW_PRODUCTS if _priced(each, scenarios).any())
    free = np.isin(_ROW_PRODUCTS, products) & ~held & (not options.evaluate)
    _check_prices(problem, scenarios, free, held)
    rates = rates_of(battery, problem.forecast, periods.mtu_h, options.rebalance)
    yearly = file.costs.opex_per_mw_year * battery.power_mw if file.costs else 0.0
    most_mw = np.full_like(sold_mw, battery.power_mw)
    # With no day-ahead trades to make up for what is lost at rest, the strategy's purchases do.
    leaks = free[BUY] or held[BUY] or not options.rebalance
    kept_share = float(1 - leaks * battery.self_discharge_per_day * periods.mtu_h / 24)
    standby_mwh = float(leaks * battery.standby_loss * battery.power_mw * periods.mtu_h)
    worst_loss_mw = battery_fields(battery)["worst_loss_mwh_per_s"] * 3600
    losses, maintenance = (kept_share, standby_mwh, worst_loss_mw), yearly * market.mtu_s / YEAR_S
    return Unit(name, battery, scenarios, rates, maintenance, *losses, sold_mw, free, most_mw)


def _priced(key: str, scenarios: list[Scenario]) -> NDArray[np.bool_]:
    return np.array([getattr(each.prices, key) is not None for each in scenarios])


def _check_prices(
    problem: Problem, scenarios: list[Scenario], free: NDArray[np.bool_], held: NDArray[np.bool_]
) -> None:
    """A price taken as 0 would steer the choice, so a product on offer must have all of its own."""
    file, called = problem.file, problem.forecast.activation.max(axis=2).T > 0
    needs = [(row, product, True) for row, product in enumerate(_ROW_PRODUCTS[:SELL])]
    needs += [(UP, "frr_energy_up", called[UP]), (DOWN, "frr_energy_down", called[DOWN])]
    needs += [(row, "intraday", called[row] & file.plan.rebalance) for row in (FCR, UP, DOWN)]
    for row, key, needed in needs:
        if (lacking := np.flatnonzero(needed & ~_priced(key, scenarios))).size:
            product, name = _ROW_PRODUCTS[row], file.price_scenario_names[lacking[0]]
            cause = f"it is not given for {name!r}" if file.price_scenario else "it is not given"
            cause += "" if key == product else f", but {product} is expected to be activated"
            if free[row]:
                remedy = f"Add it, or leave {product} out of plan.products."
                raise InputError(file.source, cause, remedy, f"prices.{key}")
            if held[row]:
                warn(f"{file.source}, prices.{key}: {cause}. The plan counts it as 0.")


def _check_purpose(file: PlanFile, units: list[Unit]) -> None:
    held = any(unit.sold_mw.any() for unit in units)
    if file.plan.evaluate and not held:
        remedy = "Give reserves.schedule, or constant reserves."
        raise InputError(file.source, "nothing is sold that could be evaluated", remedy, "reserves")
    if file.plan.evaluate:
        return
    if not any(unit.free.any() for unit in units):
        remedy = f"Give a price for one of {', '.join(get_args(Product))}, and check plan.products."
        if held:
            remedy += " What [reserves] has sold stays as it is: remove it, or use --evaluate."
        raise InputError(file.source, "no product is left to plan", remedy, "prices")
    strategy = file.strategy
    extras = strategy.voluntary_frr, strategy.min_cycles_per_day, strategy.arbitrage
    if strategy.kind == "band" or any(extras):
        warn(
            "The plan does not foresee the trades of the band strategy, voluntary FRR bids, "
            "minimum cycling or strategy.arbitrage. Only the backtest has them."
        )
