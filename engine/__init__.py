"""Exact, fast backtests of grid batteries that sell frequency reserves."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hertzbank.backtesting import backtest as backtest
    from hertzbank.datasets.errors import InputError as InputError
    from hertzbank.datasets.errors import InputWarning as InputWarning
    from hertzbank.datasets.store.ingestion import ingest as ingest
    from hertzbank.economics.sections import Ageing as Ageing
    from hertzbank.economics.sections import Costs as Costs
    from hertzbank.economics.sections import PriceFile as PriceFile
    from hertzbank.economics.sections import Prices as Prices
    from hertzbank.inspection import inspect as inspect
    from hertzbank.planning.planner import plan as plan
    from hertzbank.reporting.document import report as report
    from hertzbank.results import Result as Result
    from hertzbank.scenario import Scenario as Scenario
    from hertzbank.sections import Battery as Battery
    from hertzbank.sections import Data as Data
    from hertzbank.sections import Reserves as Reserves
    from hertzbank.sections import Rules as Rules
    from hertzbank.sections import Strategy as Strategy
    from hertzbank.sizing.running import size as size
    from hertzbank.stressing.runner import stress as stress
    from hertzbank.sweeps.running import sweep as sweep
    from hertzbank.template import write_template as write_template
    from hertzbank.worst_cases import worst_case as worst_case

__version__ = "0.1.0"

# Loaded on first use, so that `hertzbank --help` pays for neither numba nor polars.
_HOMES = {
    "Battery": "sections",
    "Data": "sections",
    "Reserves": "sections",
    "Rules": "sections",
    "Strategy": "sections",
    "Prices": "economics.sections",
    "PriceFile": "economics.sections",
    "Costs": "economics.sections",
    "Ageing": "economics.sections",
    "Scenario": "scenario",
    "Result": "results",
    "backtest": "backtesting",
    "ingest": "datasets.store.ingestion",
    "inspect": "inspection",
    "report": "reporting.document",
    "stress": "stressing.runner",
    "size": "sizing.running",
    "sweep": "sweeps.running",
    "plan": "planning.planner",
    "worst_case": "worst_cases",
    "write_template": "template",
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
