"""The least and the most of the convex `Σ linear × P + square × P²` under linear limits."""

import time
from dataclasses import dataclass

import numpy as np

from hertzbank.solver import Floats, Indices, Model, OutOfTime

PROOF_TOLERANCE = 1e-7  # Of the objective's spread between the plants' limits.


@dataclass(frozen=True)
class Limits:
    """Bounds on each output, the load they meet, and each line's limit on `flow_mw`, either way."""

    lowest_mw: Floats
    highest_mw: Floats
    load_mw: float
    factors: Floats
    load_flow_mw: Floats
    line_limit_mw: Floats

    def flow_mw(self, output_mw: Floats) -> Floats:
        return self.factors @ output_mw + self.load_flow_mw

    def model(self, linear: Floats, square: Floats | float = 0.0) -> tuple[Model, Indices]:
        model = Model()
        output = model.variables(len(linear), self.lowest_mw, self.highest_mw, linear, square)
        model.add(model.constrain(lower=self.load_mw, upper=self.load_mw), 1, output)
        held = np.isfinite(self.line_limit_mw)
        limit_mw, flow_mw = self.line_limit_mw[held], self.load_flow_mw[held]
        lines = model.constrain(lower=-limit_mw - flow_mw, upper=limit_mw - flow_mw)
        model.add(lines[:, None], self.factors[held], output)
        return model, output


def least(limits: Limits, linear: Floats, square: Floats | float = 0.0) -> Floats:
    model, output = limits.model(linear, square)
    return model.solve().values[output]


def most(limits: Limits, linear: Floats, square: Floats, time_limit_s: float) -> Floats:
    """The global maximum, with proof.

    A parabola lies under its chords. So the maximum over chords, a mixed-integer program, is an
    upper bound, and the true value at that point a lower one. Each round breaks the chords at
    that point, until the bounds meet.
    """
    deadline_s = time.monotonic() + time_limit_s
    width_mw = limits.highest_mw - limits.lowest_mw
    spread = (np.abs(linear) + 2 * square * limits.highest_mw) @ width_mw
    tolerance = PROOF_TOLERANCE * max(float(spread), 100.0)
    breaks = [np.unique(ends) for ends in zip(limits.lowest_mw, limits.highest_mw, strict=True)]
    best_mw, best = limits.lowest_mw, -np.inf
    while True:
        point_mw, bound = _most_over_chords(limits, linear, square, breaks, deadline_s)
        # Climbing the tangent loses nothing, and ends exactly on a corner of the limits.
        corner_mw = least(limits, -(linear + 2 * square * point_mw))
        value = float(linear @ corner_mw + square @ corner_mw**2)
        if value > best:
            best_mw, best = corner_mw, value
        between = [i for i, known in enumerate(breaks) if np.abs(known - point_mw[i]).min() > 1e-6]
        if bound - best <= tolerance or not between:
            return best_mw
        for index in between:
            breaks[index] = np.union1d(breaks[index], point_mw[index])


def _most_over_chords(
    limits: Limits, linear: Floats, square: Floats, breaks: list[Floats], deadline_s: float
) -> tuple[Floats, float]:
    model, output = limits.model(linear)
    for variable, curvature, points_mw in zip(output, square, breaks, strict=True):
        lengths_mw = np.diff(points_mw)
        filled = model.variables(len(lengths_mw), upper=1, cost=curvature * np.diff(points_mw**2))
        total = model.constrain((1, variable), lower=points_mw[0], upper=points_mw[0])
        model.add(total, -lengths_mw, filled)
        # A chord may be entered only once the one before it is full.
        entered = model.variables(len(filled[1:]), upper=1, integer=True)
        model.constrain((1, filled[:-1]), (-1, entered), lower=0)
        model.constrain((1, filled[1:]), (-1, entered), upper=0)
    left_s = deadline_s - time.monotonic()
    solution = model.solve(maximise=True, time_limit_s=max(left_s, 0.0))
    if left_s <= 0 or not solution.optimal:
        raise OutOfTime
    return solution.values[output], solution.bound + float(square @ limits.lowest_mw**2)
