"""What runs, sizings and stress tests share: a verdict, a plot and a look in a notebook."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from hertzbank.results.files import Draft, Saved
from hertzbank.results.findings import TestedFindings
from hertzbank.scenario.scenario import Scenario, files_of

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_ADVICE = "advice.json"


def view(result: object, name: str, *arguments: Any) -> Any:
    """The one place where a lower layer reaches up: to the function `name` of the notebook."""
    from hertzbank.reporting import notebook

    return getattr(notebook, name)(result, *arguments)


class Judged:
    """A result with one scenario and one verdict."""

    _KIND: ClassVar[str]
    scenario: Scenario
    summary: dict[str, Any]

    @property
    def compliant(self) -> bool:
        """Whether the battery kept every obligation; for a sizing, whether a value was found."""
        return bool(self.summary["compliant"])

    def plot(self) -> "Figure":
        """A plotly figure: a run over time, a stress test's worst case, or a sizing's values."""
        return view(self, f"plot_{self._KIND}")

    def _repr_html_(self) -> str:
        return view(self, f"{self._KIND}_html")

    def _inputs(self) -> list[str]:
        return files_of(self.scenario)


@dataclass(frozen=True, eq=False, repr=False)
class Tested(Judged):
    """A run or a stress test. If it fails, it can tell whether the strategy is to blame."""

    _try_robust: Callable[[], bool] = field(default=bool, kw_only=True)

    @staticmethod
    def _write_advice(draft: Draft, findings: TestedFindings) -> None:
        if findings.passes_on_robust:
            draft.json(_ADVICE, {"passes_on_robust": True})

    @staticmethod
    def _read_advice(saved: Saved) -> Callable[[], bool]:
        is_ours = saved.listed is not None and saved.has(_ADVICE)
        return partial(bool, is_ours and saved.json(_ADVICE).get("passes_on_robust"))
