"""Handing the lanes' SOC paths to their cells. Lanes with the same path share its profile."""

from typing import Any

from numpy.typing import NDArray

from hertzbank.kernels.ageing.profile import profile_of
from hertzbank.kernels.ageing.rainflow import follow
from hertzbank.kernels.engines.paths import lay_path
from hertzbank.kernels.jit import inline
from hertzbank.kernels.parts import part
from hertzbank.kernels.rules.battery import sold_by
from hertzbank.kernels.state import Chunk, Log, Record, Span
from hertzbank.kernels.vectors import WIDTH, load, store


@part
def age_as_noted(
    cells: Record, points: NDArray[Any], scratch: Record, first: int, seconds: int
) -> None:
    """By the SOC that was noted for so many seconds, from the `first` one of the MTU."""
    for second in range(0, seconds, WIDTH):
        store(scratch.path_mwh, second, load(scratch.soc_mwh, first + second) - cells.level_mwh)
    store(scratch.path_mwh, seconds, scratch.path_mwh[seconds - 1])
    profile = profile_of(scratch, seconds, cells.noise_mwh)
    follow(cells, points, scratch, profile, scratch.soc_mwh[first + seconds - 1])


@part
def age_plainly(fleet: Record, rules: Record, chunk: Chunk, log: Log, span: Span) -> None:
    """The lanes that have crossed a block with no cut, and so have noted nothing."""
    scratch, waiting = chunk.scratch[0], 0
    for lane in range(fleet.lanes):
        fleet.waiting[waiting] = lane
        waiting += not fleet.left_over[lane]
    while waiting:
        leader = fleet.waiting[0]
        sold, kind = sold_by(fleet, leader, rules, chunk, span.row), log.cells[leader].kind
        lay_path(fleet, leader, rules, chunk, span, sold)
        profile = profile_of(scratch, span.end_s - span.start_s, log.cells[leader].noise_mwh)
        alike = others = 0
        for index in range(waiting):
            lane = fleet.waiting[others] = fleet.alike[alike] = fleet.waiting[index]
            is_alike = (
                (fleet.position_mw[lane] == sold.position_mw)
                & (fleet.leak_mwh_per_s[lane] == fleet.leak_mwh_per_s[leader])
                & (log.cells[lane].kind == kind)
            )
            alike, others = alike + is_alike, others + (not is_alike)
        for index in range(alike):
            lane = fleet.alike[index]
            follow(log.cells[lane], log.points[lane], scratch, profile, fleet.soc_mwh[lane])
        waiting = others


@inline
def lacks_room(rules: Record, log: Log) -> bool:
    """Might the next MTU bring a lane more turning points than it has room for?"""
    most = 0
    for cells in log.cells:
        most = max(most, cells.open)
    return most + rules.mtu_s >= log.points.shape[1]
