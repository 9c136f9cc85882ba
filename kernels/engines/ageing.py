"""Ageing the lanes of a fleet by their SOC paths. Lanes with the same path share its profile."""

from typing import Any

from numpy.typing import NDArray

from hertzbank.kernels.ageing.profile import Profile, compute_profile
from hertzbank.kernels.ageing.rainflow import age_by_profile
from hertzbank.kernels.engines.idle_profiles import read_profile
from hertzbank.kernels.engines.soc_paths import compute_soc_moves, load_samples, same_path
from hertzbank.kernels.engines.summaries import fetch_ahead
from hertzbank.kernels.jit import inline, inner, keep_apart
from hertzbank.kernels.parts import part
from hertzbank.kernels.rules.battery import sold_now
from hertzbank.kernels.rules.mtus import span_in_chunk
from hertzbank.kernels.state import NO_INDEX, Chunk, Log, Record, Span
from hertzbank.kernels.vectors import WIDTH, a_second_earlier, load, spread, store


@part
def age_by_recorded_soc(
    cells: Record, points: NDArray[Any], scratch: Record, first: int, seconds: int
) -> None:
    """Age a battery by `scratch.soc_mwh`, for some seconds from second `first` of the MTU."""
    before_mwh = spread(cells.level_mwh)
    for second in range(0, seconds, WIDTH):
        soc_mwh = load(scratch.soc_mwh, first + second)
        store(scratch.moves_mwh, second, soc_mwh - a_second_earlier(before_mwh, soc_mwh))
        before_mwh = soc_mwh
    profile = compute_profile(scratch, seconds, cells.noise_mwh)
    age_by_profile(cells, points, scratch, profile, scratch.soc_mwh[first + seconds - 1])


@inline
def _has_idle_profile(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, span: Span
) -> bool:
    """Is a lane's profile stored? It is for a whole MTU with no position, in lanes like lane 0."""
    firsts = log.idle_profiles.firsts
    return (
        fleet.position_mw[lane] == 0
        and len(firsts) > 0
        and firsts[span.row] != NO_INDEX
        and (span.start_s, span.end_s) == span_in_chunk(rules, chunk, span.row)
        and fleet.path_group[lane] == fleet.path_group[0]
        and fleet.leak_mwh_per_s[lane] == fleet.leak_mwh_per_s[0]
        and log.cells[lane].shared_noise_mwh == log.cells[0].shared_noise_mwh
    )


@inner
def _lane_profile(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, span: Span, noise_mwh: float
) -> Profile:
    """Compute the profile of a lane's SOC path over a span with no shortfall."""
    keep_apart()
    scratch = load_samples(rules, chunk, span)
    compute_soc_moves(fleet, lane, scratch, sold_now(fleet, lane, rules, chunk, span.row))
    return compute_profile(scratch, scratch.seconds, noise_mwh)


@inline
def _take_sharers(fleet: Record, cells: NDArray[Any], waiting: int, least_move_mwh: float) -> int:
    """Move the lanes that share the first one's profile from `lanes_to_age` to `lanes_sharing`.

    Returns their number. Each lane is written to both lists and stays in one, to spare a branch.
    """
    leader = fleet.lanes_to_age[0]
    sharing = 0
    for index in range(waiting):
        lane = fleet.lanes_to_age[index]
        fleet.lanes_sharing[sharing] = fleet.lanes_to_age[index - sharing] = lane
        sharing += (lane == leader) | (
            same_path(fleet, lane, leader)
            & (cells[lane].time_s == cells[leader].time_s)
            & (cells[lane].shared_noise_mwh == cells[leader].shared_noise_mwh)
            & (cells[lane].noise_mwh < least_move_mwh)
        )
    return sharing


@part
def age_lanes(
    fleet: Record, rules: Record, chunk: Chunk, log: Log, span: Span, first: int, end: int
) -> None:
    """Age lanes `first` to `end` up to a span's end. The seconds left must have no shortfall."""
    if not len(log.idle_profiles.firsts):
        fetch_ahead(chunk, span.end_s - chunk.start_s, rules.mtu_s)
    waiting = 0
    cells = log.cells
    scratch = chunk.scratch[0]
    for lane in range(first, end):
        fleet.lanes_to_age[waiting] = lane
        waiting += max(span.start_s, cells[lane].time_s) < span.end_s
    while waiting:
        leader = fleet.lanes_to_age[0]
        rest = Span(max(span.start_s, cells[leader].time_s), span.end_s, span.row)
        if _has_idle_profile(fleet, leader, rules, chunk, log, rest):
            profile = read_profile(log.idle_profiles, span.row, scratch)
        else:
            noise_mwh = cells[leader].shared_noise_mwh
            profile = _lane_profile(fleet, leader, rules, chunk, rest, noise_mwh)
        least_move_mwh = profile.least_move_mwh
        if least_move_mwh <= cells[leader].noise_mwh:  # To this battery, that move is none.
            profile = _lane_profile(fleet, leader, rules, chunk, rest, cells[leader].noise_mwh)
            least_move_mwh = 0.0
        sharing = _take_sharers(fleet, cells, waiting, least_move_mwh)
        for index in range(sharing):
            lane = fleet.lanes_sharing[index]
            age_by_profile(cells[lane], log.points[lane], scratch, profile, fleet.soc_mwh[lane])
            cells[lane].time_s = span.end_s
        waiting -= sharing


@inline
def needs_more_points(rules: Record, log: Log) -> bool:
    """Might the next MTU bring a lane more turning points than `log.points` has room for?"""
    most = 0
    for cells in log.cells:
        most = max(most, cells.open_points)
    return most + rules.mtu_s >= log.points.shape[1]
