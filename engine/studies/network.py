"""The lossless DC network: which buses hang together, and how injections divide among lines."""

from collections.abc import Iterable, Sequence

import numpy as np

from hertzbank.solver import Floats


def cut_off(buses: Sequence[str], lines: Iterable[tuple[str, str]]) -> list[str]:
    """The buses that no path of lines joins to the largest connected part."""
    parts = {bus: {bus} for bus in buses}
    for start, end in lines:
        small, large = sorted((parts[start], parts[end]), key=len)
        if small is not large:
            large |= small
            parts.update(dict.fromkeys(small, large))
    largest = max(parts.values(), key=len)
    return [bus for bus in buses if bus not in largest]


def distribution_factors(
    buses: Sequence[str], lines: Sequence[tuple[str, str]], reactances: Sequence[float]
) -> Floats:
    """MW on each line (rows) per MW put in at a bus (columns) and taken out at the first bus."""
    incidence = np.array([[(bus == a) - (bus == b) for bus in buses] for a, b in lines], float)
    flow_per_angle = incidence / np.array(reactances)[:, None]
    susceptance = incidence.T @ flow_per_angle
    factors = np.zeros_like(incidence)
    factors[:, 1:] = np.linalg.solve(susceptance[1:, 1:], flow_per_angle[:, 1:].T).T
    return factors
