"""The reasons for a Continental run's verdict. A plan saves them, so they are not in reporting."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hertzbank.results.verdict import DELIVERED, counted, faults
from hertzbank.scenario.scenario import Scenario


def reasons(scenario: Scenario, summary: Mapping[str, Any], events: pl.DataFrame) -> list[str]:
    """Why the battery complies or fails, most important first."""
    lines = [why_it_complies(scenario, summary)] if summary["compliant"] else []
    return lines + faults(scenario, summary, events)


def why_it_complies(scenario: Scenario, summary: Mapping[str, Any]) -> str:
    if not summary["alerts"]:
        return f"{DELIVERED} The data hold no alert."
    text = f"It delivered everything that it had to, through {counted(summary['alerts'], 'alert')}"
    return text + (", and no recovery was overdue." if scenario.rules.limited_reservoir else ".")
