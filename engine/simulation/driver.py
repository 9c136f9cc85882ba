"""Between a fleet and its family's kernels: what each family's driver is given, and must do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.state import Chunk, Log
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.inputs import Inputs, Piece
from hertzbank.simulation.sales import Sales
from hertzbank.simulation.tariff import Tariff


class WearCounter(Protocol):
    """The ageing state of a fleet's cells, in the arrays that a `Log` takes."""

    cells: NDArray[Any]
    points: NDArray[Any]

    def make_room(self, seconds: int) -> None:
        """Make sure that `points` can hold a turning point for each of so many more seconds."""


class KernelCall(NamedTuple):
    """One piece of the data to run, and where its results go. An empty array is not filled."""

    piece: Piece
    chunk: Chunk  # With no FRR activation.
    log: Log
    stepwise: bool
    wishes_mw: NDArray[np.float64]  # For a trader's wanted trade in each MTU.
    own_trace: NDArray[Any]  # For the family's own columns of a trace.


class Driver(ABC):
    """Calls one family's kernels for one fleet, and holds the state that only they have."""

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        inputs: Inputs,
        sales: Sales,
        tariff: Tariff | None,
        wear: WearCounter | None,
        fleet: NDArray[Any],
    ) -> None:
        """`fleet` is the FLEET row, and the FCR of `sales` is per unit of a lane's `fcr_scale`."""
        self.scenarios = scenarios
        self.inputs = inputs
        self.sales = sales
        self.tariff = tariff
        self.wear = wear
        self.fleet = fleet
        self.start()

    @abstractmethod
    def start(self) -> None:
        """Set up the family's records as they stand before the first second."""

    @abstractmethod
    def run(self, call: KernelCall) -> None:
        """Take the fleet through one piece."""

    def prepare(self, piece: Piece, chunk: Chunk) -> None:
        """Compute ahead what all fleets share of a piece, so that no thread waits for it."""
        return

    def checkpoint(self) -> Any:
        """A copy of the state that lies outside the FLEET row, for `restore`."""
        return None

    def restore(self, checkpoint: Any) -> None:
        """Take up the state that `checkpoint` gave for the same scenario."""
        return

    def with_ageing(self, log: Log, seconds: int) -> Log:
        """The log with the cells' ageing state, if they age, and room for so many more seconds."""
        if self.wear is None:
            return log
        self.wear.make_room(seconds)
        return log._replace(cells=self.wear.cells, points=self.wear.points)
