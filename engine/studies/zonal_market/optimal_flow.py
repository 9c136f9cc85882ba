"""The cheapest dispatch of a network, hour by hour, by PyPSA and HiGHS."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from hertzbank.datasets.errors import InputError
from hertzbank.extras import install_remedy
from hertzbank.solver import Floats, Indices, Infeasible

_UNLIMITED_MW = 1e7


class Sources(NamedTuple):
    """Bounds and costs have a row a period, and a column a source."""

    bus: Indices
    lower_mw: Floats | float
    upper_mw: Floats | float
    cost: Floats | float


class Links(NamedTuple):
    """Branches whose flow can be chosen."""

    ends: Indices
    lower_mw: Floats | float
    upper_mw: Floats
    cost: float


class Lines(NamedTuple):
    """Branches whose flow follows from their reactance."""

    ends: Indices
    reactance: Floats
    limit_mw: Floats


class Dispatch(NamedTuple):
    sources_mw: list[Floats]
    links_mw: Floats
    lines_mw: Floats


@contextmanager
def quiet_pypsa() -> Iterator[Any]:
    """PyPSA, kept off the internet and the terminal."""
    try:
        import pypsa
    except ImportError:
        remedy = install_remedy("grid")
        raise InputError("", "the zonal study needs PyPSA, which is missing", remedy) from None
    loggers = {each: each.level for each in map(logging.getLogger, ("pypsa", "linopy"))}
    offline = pypsa.option_context("general.allow_network_requests", False)
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL)
        with offline, warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            warnings.simplefilter("ignore", DeprecationWarning)
            yield pypsa
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)


def cheapest_dispatch(
    load_mw: Floats, sources: list[Sources], links: Links, lines: Lines | None = None
) -> Dispatch:
    """Meet `load_mw`, which has a row a period and a column a bus. Raises `Infeasible`."""
    periods, bus_count = load_mw.shape
    buses = np.array([f"bus {index}" for index in range(bus_count)])

    def hourly(values: Floats | float, count: int) -> Floats:
        return np.broadcast_to(values, (periods, count)).clip(-_UNLIMITED_MW, _UNLIMITED_MW)

    def add(kind: str, count: int, **attributes: Any) -> None:
        if count:
            network.add(kind, [f"{kind} {index}" for index in range(count)], **attributes)

    def solved(kind: str, attribute: str, count: int) -> Floats:
        names = [f"{kind} {index}" for index in range(count)]
        series = network.components[kind].dynamic[attribute]
        return series.reindex(columns=names, fill_value=0.0).to_numpy(dtype=float)

    counts = [len(each.bus) for each in sources]
    lower_mw, upper_mw, cost = (
        np.hstack([hourly(getattr(each, key), len(each.bus)) for each in sources])
        for key in ("lower_mw", "upper_mw", "cost")
    )
    link_count, line_count = len(links.ends), len(lines.ends) if lines else 0
    with quiet_pypsa() as pypsa:
        network = pypsa.Network(ignore_standard_types=True)
        network.set_snapshots(range(periods))
        network.add("Bus", buses)
        add("Load", bus_count, bus=buses, p_set=load_mw)
        # With a rating of 1 MW, PyPSA's shares of the rating are MW.
        add(
            "Generator",
            sum(counts),
            bus=buses[np.concatenate([each.bus for each in sources])],
            p_nom=1.0,
            p_min_pu=lower_mw,
            p_max_pu=upper_mw,
            marginal_cost=cost,
        )
        add(
            "Link",
            link_count,
            bus0=buses[links.ends[:, 0]],
            bus1=buses[links.ends[:, 1]],
            p_nom=1.0,
            p_min_pu=hourly(links.lower_mw, link_count),
            p_max_pu=hourly(links.upper_mw, link_count),
            marginal_cost=links.cost,
        )
        if lines and line_count:
            add(
                "Line",
                line_count,
                bus0=buses[lines.ends[:, 0]],
                bus1=buses[lines.ends[:, 1]],
                x=lines.reactance / np.median(lines.reactance) * 1e-4,  # Only ratios matter.
                s_nom=1.0,
                s_max_pu=hourly(lines.limit_mw, line_count),
            )
        _optimise(network)
        sources_mw = np.hsplit(solved("Generator", "p", sum(counts)), np.cumsum(counts)[:-1])
        links_mw, lines_mw = solved("Link", "p0", link_count), solved("Line", "p0", line_count)
        return Dispatch(sources_mw, links_mw, lines_mw)


def _optimise(network: Any) -> None:
    model = network.optimize.create_model(consistency_check=False, include_objective_constant=False)
    # Through a file, because linopy's direct interface lets HiGHS greet on standard output.
    status, condition = model.solve("highs", io_api="lp", progress=False, output_flag=False)
    if "infeasible" in condition:
        raise Infeasible(condition)
    if status != "ok":
        raise InputError("", f"HiGHS stopped: {condition}", "Check the units of the inputs.")
    network.optimize.assign_solution()
