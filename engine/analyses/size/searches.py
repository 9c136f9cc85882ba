"""Which indices to try. None of these takes for granted that a safer value complies."""

from collections.abc import Callable, Sequence

from hertzbank.analyses.size.space import SearchSpace, spread
from hertzbank.analyses.size.trials import History, Lifetime, Report, Stress
from hertzbank.results.size import CAPACITIES, ENERGY, POWER

Stage = Callable[[], Report]  # Starts the next part of the work.

_AT_ONCE = 4096
_FCR_AT_ONCE = 1024  # Beside activated FRR, each capacity needs a fleet of its own.
_AGEING_AT_ONCE = 9  # Each is projected over its whole life.
_SHOWN_BEYOND, _SHARES_SHOWN = 8, 32
_STRIDE = 1.25
_POWER_STRIDE = 1.1  # With fixed losses, only a band of ratings may pass.


def search_history(history: History, stage: Stage) -> None:
    """Every index up to the top, or as many as is affordable and then all those near the edge."""
    space, verdicts = history.space, history.verdicts
    most, top = _FCR_AT_ONCE if space.key in CAPACITIES else _AT_ONCE, space.top
    history.judge(spread(range(space.first, top + 1), most), stage())
    while top < space.limit and (space.edge(verdicts) or top) * _STRIDE > top:
        top = _reach_further(history, top, stage)
    while (edge := space.edge(verdicts)) and (untried := space.untried_beyond(edge, verdicts)):
        history.judge(spread(untried, most), stage())
    if edge := space.edge(verdicts):
        # A few failures are run to the end, to show how fast things get worse.
        low, high = sorted([edge - space.safer, edge * _STRIDE**-space.safer])
        beyond = spread(sorted(index for index in verdicts if low <= index <= high), _SHOWN_BEYOND)
        history.run([index for index in beyond if index not in history.rows], stage())
    if space.market.family.has_available_share:  # So that the result shows each size's share.
        shown = spread(sorted(verdicts), _SHARES_SHOWN)
        history.run([index for index in shown if index not in history.rows], stage())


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
        index: int | None = space.guess
    else:
        index = space.edge(history.verdicts)
    if index:
        verdicts[(index if history else space.eligible[0]) - space.safer] = False
    while index is not None and space.holds(index):
        verdicts[index] = stress.passes(index, stage())
        if history:
            verdicts[index] &= history.passes(index, stage())
        index = _next_index(space, verdicts)


def _next_index(space: SearchSpace, verdicts: dict[int, bool]) -> int | None:
    def stride(index: int, way: int) -> int:
        factor = _POWER_STRIDE if space.key == POWER else _STRIDE
        return space.clamp(index * factor**way + way)

    edge = space.edge(verdicts)
    if edge is None:
        wanted = [stride(space.safest_first(verdicts)[0], space.safer)]
    elif untried := space.untried_beyond(edge, verdicts):
        bolder = stride(edge, -space.safer)
        wanted = [bolder if bolder in untried else untried[len(untried) // 2]]
    else:
        wanted = [edge + space.safer, edge + 2 * space.safer, stride(edge, space.safer)]
    return next((index for index in wanted if space.holds(index) and index not in verdicts), None)


def search_lifetime(lifetime: Lifetime, new_edge: int, stage: Stage) -> None:
    """Guess from the capacity that is left, gallop to the other verdict, and halve the gap."""
    space, index = lifetime.space, new_edge
    for _ in range(2):  # A larger battery cycles less deeply, and ages more slowly.
        share = max(lifetime.capacity_share(index), 1 / space.limit)
        index = space.clamp(new_edge * {ENERGY: 1 / share, POWER: 1}.get(space.key, share))
    passes = lifetime.passes(index, stage())

    def agrees(other: int) -> bool:
        return lifetime.passes(other, stage()) == passes

    reach = -space.safer if passes else space.safer
    while (other := space.clamp(index + reach)) != index and agrees(other):
        index, reach = other, 2 * reach
    while abs(other - index) > 1:
        middle = (index + other) // 2
        index, other = (middle, other) if agrees(middle) else (index, middle)


def search_npv(history: History, slow: Sequence[Stress | Lifetime], stage: Stage) -> int | None:
    """The index with the highest NPV that passes the `slow` tests too; of equals, the safest."""
    space = history.space
    most = _AGEING_AT_ONCE if space.scenario.ageing else _AT_ONCE
    npvs: dict[int, float] = {}
    while candidates := _candidates(history, slow):
        priced = [index for index in space.safest_first(candidates) if index in npvs]
        best = max(priced, key=npvs.__getitem__, default=0)
        low = max((index for index in priced if index < best), default=space.first - 1)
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
        elif all(test.passes(best, stage()) for test in slow):
            return best
    return None


def _gaps(side: range, history: History, best: int) -> list[int]:
    """The indices between the best and its nearest tried neighbour on one side."""
    tried = [index for index in history.verdicts if index in side]
    if side.start > best:
        return spread(range(side.start, min(tried, default=side.stop)), _FCR_AT_ONCE)
    return spread(range(max(tried, default=side.start - 1) + 1, side.stop), _FCR_AT_ONCE)


def _candidates(history: History, slow: Sequence[Stress | Lifetime]) -> list[int]:
    space = history.space
    indices = sorted(
        index for index, ok in history.verdicts.items() if ok and index in space.eligible
    )
    for verdicts in (test.verdicts for test in slow):
        edge = space.edge(verdicts)
        safe = [index for index in indices if edge and (index - edge) * space.safer >= 0]
        indices = [index for index in safe if verdicts.get(index, True)]
    return indices
