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
_HOMES = {
    "Battery": "scenario.sections",
    "Data": "scenario.sections",
    "Reserves": "scenario.sections",
    "Rules": "scenario.sections",
    "Strategy": "scenario.sections",
    "Prices": "scenario.money",
    "PriceFile": "scenario.money",
    "Costs": "scenario.money",
    "Ageing": "scenario.money",
    "Scenario": "scenario.scenario",
    "Result": "results.run",
    "open_result": "results.opening",
    "backtest": "analyses.backtest",
    "ingest": "datasets.store.ingestion",
    "inspect": "analyses.inspect",
    "report": "reporting.document",
    "stress": "analyses.stress.stress",
    "size": "analyses.size.size",
    "sweep": "analyses.sweep.sweep",
    "plan": "analyses.plan.plan",
    "worst_case": "analyses.worst_case",
    "write_template": "scenario.template",
    "InputError": "datasets.errors",
    "InputWarning": "datasets.errors",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "studies":
        return import_module("hertzbank.studies")
    if name not in _HOMES:
        raise AttributeError(f"module 'hertzbank' has no attribute {name!r}")
    return getattr(import_module(f"hertzbank.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
