"""What a schedule moves and earns, as planned and as backtested."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from hertzbank.analyses.plan.keys import PlannedBattery
from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.rates import BUY, RESERVES, SELL, wear_costs
from hertzbank.datasets.series.schedules import VALUES
from hertzbank.datasets.time.utc import to_column
from hertzbank.economics.revenue import STREAMS
from hertzbank.results.run import Result
from hertzbank.solver import Floats

_COSTS = {
    "cycling_cost": "Cycling",
    "degradation_cost": "Degradation",
    "maintenance_cost": "Maintenance",
}
# A backtest's streams and their sum, then the costs that only a plan knows.
ACCOUNTS = {**STREAMS, "net_revenue": "Net revenue", **_COSTS, "profit": "Profit"}

Money = dict[str, Floats]  # Each account by price scenario and MTU. Income is positive.


def schedule_of(problem: Problem, unit: Unit) -> pl.DataFrame:
    """A row where anything changes, and zeros at the end, because a last row holds for ever."""
    sold_mw = np.vstack([unit.sold_mw[RESERVES], unit.sold_mw[SELL] - unit.sold_mw[BUY]])
    sold_mw = np.pad(sold_mw, ((0, 0), (0, 1)))
    kept = np.r_[True, np.diff(sold_mw)[:, :-1].any(axis=0), True]
    columns = dict(zip(VALUES, sold_mw[:, kept], strict=True))
    return pl.DataFrame({"time": to_column(problem.periods.edges_s[kept]), **columns})


def planned_money(unit: Unit) -> Money:
    money = {name: unit.total(rates) for name, rates in unit.rates.money.items()}
    money["imbalance_revenue"] = np.zeros_like(money["fcr_revenue"])
    return _close(money, unit, _planned_soc_mwh(unit))


def backtested_money(unit: Unit, results: Sequence[Result]) -> Money:
    """From the same run, priced in each scenario."""

    def column(name: str) -> Floats:
        return np.array([result.periods[name].to_numpy() for result in results])

    money = {name: column(name) for name in STREAMS}
    money |= wear_costs(unit.battery, column("charged_mwh"), column("discharged_mwh"))
    return _close(money, unit, np.c_[unit.initial_mwh, column("soc_final_mwh")])


def _planned_soc_mwh(unit: Unit) -> Floats:
    return unit.soc_mwh(slice(None), unit.initial_mwh)


def _close(money: Money, unit: Unit, soc_mwh: Floats) -> Money:
    money["degradation_cost"] = money["degradation_cost"] - _deep_cost(unit.battery, soc_mwh)
    money["maintenance_cost"] = np.full_like(money["cycling_cost"], -unit.maintenance_per_mtu)
    money["net_revenue"] = np.sum([money[name] for name in STREAMS], axis=0)
    money["profit"] = np.sum([money[name] for name in ("net_revenue", *_COSTS)], axis=0)
    return money


def _deep_cost(battery: PlannedBattery, soc_mwh: Floats) -> Floats:
    depth_mwh = np.maximum(0.0, battery.deep_below_mwh - soc_mwh)
    return battery.deep_surcharge_per_mwh * np.maximum(0.0, np.diff(depth_mwh))


def periods_of(problem: Problem, unit: Unit, money: Money) -> pl.DataFrame:
    """A row an MTU, with expected values."""
    rates, times = unit.rates, to_column(problem.periods.edges_s[:-1])
    by_scenario = {
        "charged_mwh": unit.total(rates.charged_mwh),
        "discharged_mwh": unit.total(rates.discharged_mwh),
        "net_flow_mwh": unit.total(rates.discharged_mwh - rates.charged_mwh),
        "soc_final_mwh": _planned_soc_mwh(unit)[:, 1:],
        **{name: money[name] for name in ACCOUNTS},
    }
    expected = {name: rates.probabilities @ values for name, values in by_scenario.items()}
    periods = pl.select(battery=pl.lit(unit.name), time=times)
    return periods.join_asof(schedule_of(problem, unit), on="time").with_columns(**expected)
