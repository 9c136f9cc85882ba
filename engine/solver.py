"""Linear, mixed-integer and convex quadratic programs, built from arrays and solved by HiGHS.

Variables and constraints are arrays of indices, so numpy's slicing and broadcasting write the
model, and the same indices read the solution:

    model = Model()
    output = model.variables(3, upper=capacity_mw, cost=cost_per_mwh)
    balance = model.constrain(lower=load_mw, upper=load_mw)
    model.add(balance, 1, output)
    solution = model.solve()
    solution.values[output], solution.duals[balance]
"""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

Indices = NDArray[np.intp]
Floats = NDArray[np.float64]
_Status = highspy.HighsModelStatus


class SolverError(RuntimeError):
    """The solver stopped with no solution."""


class Infeasible(SolverError):
    """No point meets all constraints."""


class OutOfTime(SolverError):
    """The time ran out before any solution was found."""


@dataclass(frozen=True)
class Solution:
    values: Floats
    duals: Floats  # The objective's change per unit of a constraint's bound; empty with integers.
    objective: float
    bound: float  # No solution is better than this.
    optimal: bool  # False if the time ran out before the gap was reached.


class Model:
    def __init__(self) -> None:
        self._columns = [np.empty((5, 0))]  # lower, upper, cost, square cost, integer
        self._rows = [np.empty((2, 0))]  # lower, upper
        self._entries = [np.empty((3, 0))]  # row, coefficient, column
        self._column_count = self._row_count = 0

    def variables(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        square_cost: ArrayLike = 0.0,
        integer: ArrayLike = False,
    ) -> Indices:
        """New variables. Each adds `cost × x + square_cost × x²` to the objective."""
        indices = self._column_count + np.arange(np.prod(shape), dtype=np.intp).reshape(shape)
        self._columns.append(_stack(indices.shape, lower, upper, cost, square_cost, integer))
        self._column_count += indices.size
        return indices

    def constrain(
        self,
        *terms: tuple[ArrayLike, ArrayLike],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> Indices:
        """`lower ≤ Σ coefficient × variable ≤ upper`, for each element after broadcasting."""
        parts = [lower, upper, *(part for term in terms for part in term)]
        shape = np.broadcast_shapes(*map(np.shape, parts))
        rows = self._row_count + np.arange(np.prod(shape), dtype=np.intp).reshape(shape)
        self._rows.append(_stack(shape, lower, upper))
        self._row_count += np.size(rows)
        for coefficient, variables in terms:
            self.add(rows, coefficient, variables)
        return rows

    def add(self, rows: ArrayLike, coefficient: ArrayLike, variables: ArrayLike) -> None:
        """Add terms to constraints. Where broadcasting repeats a row, they make a sum."""
        parts = (rows, coefficient, variables)
        self._entries.append(_stack(np.broadcast_shapes(*map(np.shape, parts)), *parts))

    def solve(
        self, *, maximise: bool = False, gap: float = 0.0, time_limit_s: float = np.inf
    ) -> Solution:
        """Solve to a relative `gap`, or return the best whole-number solution found in time."""
        lower, upper, cost, square_cost, integer = np.hstack(self._columns)
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", float(gap))
        highs.setOptionValue("mip_allow_restart", False)  # On small programs it only costs time.
        highs.setOptionValue("time_limit", float(time_limit_s))
        highs.setOptionValue("qp_regularization_value", 0.0)  # The default shifts the optimum.
        if maximise:
            highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        count = self._column_count
        _accept(highs.addCols(count, cost, lower, upper, 0, [], [], []))
        row_lower, row_upper = np.hstack(self._rows)
        _accept(highs.addRows(self._row_count, row_lower, row_upper, *self._matrix()))
        if integer.any():
            highs.changeColsIntegrality(count, np.arange(count), integer.astype(np.uint8))
        if square_cost.any():
            at = np.flatnonzero(square_cost)
            starts = np.searchsorted(at, np.arange(count + 1))
            form = int(highspy.HessianFormat.kTriangular)
            _accept(highs.passHessian(count, len(at), form, starts, at, 2 * square_cost[at]))
        highs.run()
        return _read(highs, bool(integer.any()))

    def _matrix(self) -> tuple[int, Indices, Indices, Floats]:
        """The coefficients row by row, with repeats added up."""
        rows, coefficients, columns = np.hstack(self._entries)
        width = max(self._column_count, 1)
        cells = rows.astype(np.int64) * width + columns.astype(np.int64)
        cells, position = np.unique(cells, return_inverse=True)
        sums = np.bincount(position, coefficients, len(cells)).astype(float)
        starts = np.searchsorted(cells, np.arange(self._row_count) * width)
        return len(cells), starts, cells % width, sums


def _stack(shape: tuple[int, ...], *parts: ArrayLike) -> Floats:
    return np.array([np.broadcast_to(part, shape).ravel() for part in parts], dtype=float)


def _accept(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model: a number in it is too large")


def _read(highs: highspy.Highs, has_integers: bool) -> Solution:
    status, info = highs.getModelStatus(), highs.getInfo()
    found = has_integers and info.primal_solution_status == highspy.kSolutionStatusFeasible
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        raise Infeasible(highs.modelStatusToString(status))
    if status == _Status.kTimeLimit and not found:
        raise OutOfTime("HiGHS found no solution in time")
    if status not in (_Status.kOptimal, _Status.kTimeLimit):
        raise SolverError(f"HiGHS stopped: {highs.modelStatusToString(status)}")
    solution = highs.getSolution()
    return Solution(
        values=np.array(solution.col_value),
        duals=np.array([] if has_integers else solution.row_dual),
        objective=info.objective_function_value,
        bound=info.mip_dual_bound if has_integers else info.objective_function_value,
        optimal=status == _Status.kOptimal,
    )
