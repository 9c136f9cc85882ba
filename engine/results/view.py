"""What runs, sizings and stress tests share: a verdict, a plot and a look in a notebook."""

from typing import TYPE_CHECKING, Any, ClassVar

from hertzbank.scenario.scenario import Scenario, files_of

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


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
        return bool(self.summary["compliant"])

    def plot(self) -> "Figure":
        """A plotly figure: a run over time, a stress test's worst case, or a sizing's values."""
        return view(self, f"plot_{self._KIND}")

    def _repr_html_(self) -> str:
        return view(self, f"{self._KIND}_html")

    def _inputs(self) -> list[str]:
        return files_of(self.scenario)
