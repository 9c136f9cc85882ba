"""Findings: what reports, commands and analyses may read of a result, beyond its public fields.

Each kind of result has a class of findings, in its own file. They are no public interface, so a
function reaches them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeVar

from hertzbank.scenario.scenario import Scenario

_Findings = TypeVar("_Findings", covariant=True)


class _HasFindings(Protocol[_Findings]):
    @property
    def _findings(self) -> _Findings: ...


def findings_of(result: _HasFindings[_Findings]) -> _Findings:
    """The findings of a run, a stress test, a sizing or a plan. For a sweep, see `whole_sweep`."""
    return result._findings  # noqa: SLF001 - It is private to users, and this is the way to it.


@dataclass(frozen=True, eq=False, repr=False)
class TestedFindings(ABC):
    """The findings that a run and a stress test share."""

    _scenario: Scenario
    _summary: Mapping[str, Any]
    _try_robust: Callable[[], bool]

    @property
    @abstractmethod
    def verdict(self) -> Mapping[str, Any]:
        """The summary, with the fields on eligibility that an earlier release did not save."""

    @cached_property
    def passes_on_robust(self) -> bool:
        """Whether a failure is the strategy's fault. This runs the test again, so it is lazy."""
        if self._summary["compliant"] or self._scenario.strategy.kind == "robust":
            return False
        return self._try_robust()
