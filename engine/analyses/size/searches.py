"""Which indices to try. None of these takes for granted that a safer value complies."""

from collections.abc import Callable

from hertzbank.analyses.size.trials import History, Report, SearchSpace, Stress, spread
from hertzbank.results.size import FCR

Stage = Callable[[], Report]  # Starts the next part of the work.

_AT_ONCE = 4096  # Energies share fleets; each FCR capacity needs one of its own.
_FCR_AT_ONCE = 1024
_AGEING_AT_ONCE = 9  # Each is projected over its whole life.
_SHOWN_BEYOND = 8
_STRIDE = 1.25


def search_history(history: History, stage: Stage) -> None:
    """Every index up to the top, or as many as is affordable and then all those near the edge."""
    space, verdicts = history.space, history.verdicts
    most, top = _FCR_AT_ONCE if space.key == FCR else _AT_ONCE, space.top
    history.judge(spread(range(1, top + 1), most), stage())
    while top < space.limit and (space.edge(verdicts) or top) * _STRIDE > top:
        top = _reach_further(history, top, stage)
    while (edge := space.edge(verdicts)) and (untried := space.untried_beyond(edge, verdicts)):
        history.judge(spread(untried, most), stage())
    if edge := space.edge(verdicts):
        # A few failures are run to the end, to show how fast things get worse.
        low, high = sorted([edge - space.safer, edge * _STRIDE**-space.safer])
        beyond = spread(sorted(index for index in verdicts if low <= index <= high), _SHOWN_BEYOND)
        history.run([index for index in beyond if index not in history.rows], stage())


def _reach_further(history: History, top: int, stage: Stage) -> int:
    higher = history.space.clamp(2 * top)
    history.judge(spread(range(top + 1, higher + 1), _AT_ONCE // 8), stage())
    return higher


def search_stress(stress: Stress, stage: Stage, history: History | None = None) -> None:
    """Stride to a pass and a failure, halve the gap, and then try some safer indices as well.

    With `history`, only indices from its edge on are of interest, and each is run on the data too.
    """
    space, verdicts = stress.space, dict[int, bool]()
    if history is None:
        index: int | None = space.clamp((space.static_bound or 0) / float(space.step))
    else:
        index = space.edge(history.verdicts)
    if history and index:
        verdicts[index - space.safer] = False
    while index is not None and space.holds(index):
        verdicts[index] = stress.passes(index, stage())
        if history:
            history.judge([index], stage())
            verdicts[index] &= history.verdicts[index]
        index = _next_index(space, verdicts)


def _next_index(space: SearchSpace, verdicts: dict[int, bool]) -> int | None:
    def stride(index: int, way: int) -> int:
        return space.clamp(index * _STRIDE**way + way)

    edge = space.edge(verdicts)
    if edge is None:
        wanted = [stride(space.safest_first(verdicts)[0], space.safer)]
    elif untried := space.untried_beyond(edge, verdicts):
        bolder = stride(edge, -space.safer)
        failed = edge != space.safest_first(verdicts)[-1]
        wanted = [untried[len(untried) // 2] if failed else bolder]
    else:
        wanted = [edge + space.safer, edge + 2 * space.safer, stride(edge, space.safer)]
    return next((index for index in wanted if space.holds(index) and index not in verdicts), None)


def search_npv(history: History, stress: Stress | None, ages: bool, stage: Stage) -> int | None:
    """The compliant index with the highest NPV; of equals, the safest."""
    space, most = history.space, _AGEING_AT_ONCE if ages else _AT_ONCE
    npvs: dict[int, float] = {}
    while candidates := _candidates(history, stress):
        priced = [index for index in space.safest_first(candidates) if index in npvs]
        best = max(priced, key=npvs.__getitem__, default=0)
        low = max((index for index in priced if index < best), default=0)
        high = min((index for index in priced if index > best), default=space.limit + 1)
        near = [index for index in candidates if low < index < high and index not in npvs]
        untried = [range(low + 1, best), range(best + 1, high)]
        top = max(history.verdicts)
        if near:
            history.run(indices := spread(near, most), stage(), money=True)
            npvs |= {index: history.rows[index]["npv"] for index in indices}
        elif best == top < space.limit:
            _reach_further(history, top, stage)
        elif gaps := [index for side in untried for index in _gaps(side, history, best)]:
            history.judge(gaps, stage())
        elif stress is None or stress.passes(best, stage()):
            return best
    return None


def _gaps(side: range, history: History, best: int) -> list[int]:
    """The indices between the best and its nearest tried neighbour on one side."""
    tried = [index for index in history.verdicts if index in side]
    if side.start > best:
        return spread(range(side.start, min(tried, default=side.stop)), _FCR_AT_ONCE)
    return spread(range(max(tried, default=side.start - 1) + 1, side.stop), _FCR_AT_ONCE)


def _candidates(history: History, stress: Stress | None) -> list[int]:
    indices = sorted(index for index, compliant in history.verdicts.items() if compliant)
    if stress is None:
        return indices
    edge = history.space.edge(verdicts := stress.verdicts)
    safe = [index for index in indices if edge and (index - edge) * history.space.safer >= 0]
    return [index for index in safe if verdicts.get(index, True)]
