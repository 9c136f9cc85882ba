"""A result's plot and its look in a notebook."""

from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def view(result: object, name: str, *arguments: Any) -> Any:
    """The one place where a lower layer reaches up: to the function `name` of the notebook."""
    from hertzbank.reporting import notebook

    return getattr(notebook, name)(result, *arguments)


class Viewable:
    """A result with one verdict."""

    _KIND: ClassVar[str]
    summary: dict[str, Any]

    @property
    def compliant(self) -> bool:
        return bool(self.summary["compliant"])

    def plot(self) -> "Figure":
        """A plotly figure: a run over time, a stress test's worst case, or a sizing's values."""
        return view(self, f"plot_{self._KIND}")

    def _repr_html_(self) -> str:
        return view(self, f"{self._KIND}_html")
