"""Exact, fast backtests of grid batteries that sell frequency reserves."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hertzbank.version import __version__ as __version__

if TYPE_CHECKING:
    from hertzbank.analyses.backtest import backtest as backtest
    from hertzbank.analyses.inspect import inspect as inspect
    from hertzbank.analyses.plan.plan import plan as plan
    from hertzbank.analyses.size.size import size as size
    from hertzbank.analyses.stress.stress import stress as stress
    from hertzbank.analyses.sweep.sweep import sweep as sweep
    from hertzbank.analyses.worst_case import worst_case as worst_case
    from hertzbank.datasets.errors import InputError as InputError
    from hertzbank.datasets.errors import InputWarning as InputWarning
    from hertzbank.datasets.store.ingestion import ingest as ingest
    from hertzbank.reporting.document import report as report
    from hertzbank.results.opening import open_result as open_result
    from hertzbank.results.run import Result as Result
    from hertzbank.scenario.money import Ageing as Ageing
    from hertzbank.scenario.money import Costs as Costs
    from hertzbank.scenario.money import PriceFile as PriceFile
    from hertzbank.scenario.money import Prices as Prices
    from hertzbank.scenario.scenario import Scenario as Scenario
    from hertzbank.scenario.sections import Battery as Battery
    from hertzbank.scenario.sections import Data as Data
    from hertzbank.scenario.sections import Reserves as Reserves
    from hertzbank.scenario.sections import Rules as Rules
    from hertzbank.scenario.sections import Strategy as Strategy
    from hertzbank.scenario.template import write_template as write_template

# Loaded on first use, so that `hertzbank --help` pays for neither numba nor polars.
_NAMES = {
    "analyses.backtest": "backtest",
    "analyses.inspect": "inspect",
    "analyses.plan.plan": "plan",
    "analyses.size.size": "size",
    "analyses.stress.stress": "stress",
    "analyses.sweep.sweep": "sweep",
    "analyses.worst_case": "worst_case",
    "datasets.errors": "InputError InputWarning",
    "datasets.store.ingestion": "ingest",
    "reporting.document": "report",
    "results.opening": "open_result",
    "results.run": "Result",
    "scenario.money": "Prices PriceFile Costs Ageing",
    "scenario.scenario": "Scenario",
    "scenario.sections": "Battery Data Reserves Rules Strategy",
    "scenario.template": "write_template",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "studies":
        return import_module("hertzbank.studies")
    if name not in _HOMES:
        raise AttributeError(f"module 'hertzbank' has no attribute {name!r}")
    return getattr(import_module(f"hertzbank.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
