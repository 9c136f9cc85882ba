"""Which rungs to try. None of these takes for granted that a safer value complies."""

from collections.abc import Callable

from hertzbank.analyses.size.search_space import FCR, Ladder, spread
from hertzbank.analyses.size.trials import History, Report, Stress

Stage = Callable[[], Report]  # Starts the next part of the work.

_AT_ONCE = 4096  # Energies share fleets; each FCR capacity needs one of its own.
_FCR_AT_ONCE = 1024
_AGEING_AT_ONCE = 9  # Each is projected over its whole life.
_SHOWN_BEYOND = 8
_STRIDE = 1.25


def search_history(history: History, stage: Stage) -> None:
    """Every rung up to the top, or as many as is affordable and then all those near the edge."""
    ladder, verdicts = history.ladder, history.verdicts
    most, top = _FCR_AT_ONCE if ladder.key == FCR else _AT_ONCE, ladder.top
    history.judge(spread(range(1, top + 1), most), stage())
    while top < ladder.limit and (ladder.edge(verdicts) or top) * _STRIDE > top:
        top = _reach_further(history, top, stage)
    while (edge := ladder.edge(verdicts)) and (untried := ladder.untried_beyond(edge, verdicts)):
        history.judge(spread(untried, most), stage())
    if edge := ladder.edge(verdicts):
        # A few failures are run to the end, to show how fast things get worse.
        low, high = sorted([edge - ladder.safer, edge * _STRIDE**-ladder.safer])
        beyond = spread(sorted(rung for rung in verdicts if low <= rung <= high), _SHOWN_BEYOND)
        history.run([rung for rung in beyond if rung not in history.rows], stage())


def _reach_further(history: History, top: int, stage: Stage) -> int:
    higher = history.ladder.clamp(2 * top)
    history.judge(spread(range(top + 1, higher + 1), _AT_ONCE // 8), stage())
    return higher


def search_stress(stress: Stress, stage: Stage, history: History | None = None) -> None:
    """Stride to a pass and a failure, halve the gap, and then try some safer rungs as well.

    With `history`, only rungs from its edge on are of interest, and each is run on the data too.
    """
    ladder, verdicts = stress.ladder, dict[int, bool]()
    if history is None:
        rung: int | None = ladder.clamp((ladder.static_bound or 0) / float(ladder.step))
    else:
        rung = ladder.edge(history.verdicts)
    if history and rung:
        verdicts[rung - ladder.safer] = False
    while rung is not None and ladder.holds(rung):
        verdicts[rung] = stress.passes(rung, stage())
        if history:
            history.judge([rung], stage())
            verdicts[rung] &= history.verdicts[rung]
        rung = _next_rung(ladder, verdicts)


def _next_rung(ladder: Ladder, verdicts: dict[int, bool]) -> int | None:
    def stride(rung: int, way: int) -> int:
        return ladder.clamp(rung * _STRIDE**way + way)

    edge = ladder.edge(verdicts)
    if edge is None:
        wanted = [stride(ladder.safest_first(verdicts)[0], ladder.safer)]
    elif untried := ladder.untried_beyond(edge, verdicts):
        bolder = stride(edge, -ladder.safer)
        failed = edge != ladder.safest_first(verdicts)[-1]
        wanted = [untried[len(untried) // 2] if failed else bolder]
    else:
        wanted = [edge + ladder.safer, edge + 2 * ladder.safer, stride(edge, ladder.safer)]
    return next((rung for rung in wanted if ladder.holds(rung) and rung not in verdicts), None)


def search_npv(history: History, stress: Stress | None, ages: bool, stage: Stage) -> int | None:
    """The compliant rung with the highest NPV; of equals, the safest."""
    ladder, most = history.ladder, _AGEING_AT_ONCE if ages else _AT_ONCE
    npvs: dict[int, float] = {}
    while candidates := _candidates(history, stress):
        priced = [rung for rung in ladder.safest_first(candidates) if rung in npvs]
        best = max(priced, key=npvs.__getitem__, default=0)
        low = max((rung for rung in priced if rung < best), default=0)
        high = min((rung for rung in priced if rung > best), default=ladder.limit + 1)
        near = [rung for rung in candidates if low < rung < high and rung not in npvs]
        untried = [range(low + 1, best), range(best + 1, high)]
        top = max(history.verdicts)
        if near:
            history.run(rungs := spread(near, most), stage(), money=True)
            npvs |= {rung: history.rows[rung]["npv"] for rung in rungs}
        elif best == top < ladder.limit:
            _reach_further(history, top, stage)
        elif gaps := [rung for side in untried for rung in _gaps(side, history, best)]:
            history.judge(gaps, stage())
        elif stress is None or stress.passes(best, stage()):
            return best
    return None


def _gaps(side: range, history: History, best: int) -> list[int]:
    """The rungs between the best and its nearest tried neighbour on one side."""
    tried = [rung for rung in history.verdicts if rung in side]
    if side.start > best:
        return spread(range(side.start, min(tried, default=side.stop)), _FCR_AT_ONCE)
    return spread(range(max(tried, default=side.start - 1) + 1, side.stop), _FCR_AT_ONCE)


def _candidates(history: History, stress: Stress | None) -> list[int]:
    rungs = sorted(rung for rung, compliant in history.verdicts.items() if compliant)
    if stress is None:
        return rungs
    edge = history.ladder.edge(verdicts := stress.verdicts)
    safe = [rung for rung in rungs if edge and (rung - edge) * history.ladder.safer >= 0]
    return [rung for rung in safe if verdicts.get(rung, True)]
