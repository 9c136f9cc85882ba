"""The searches, on made-up verdicts that need not be monotone."""

from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from hertzbank.analyses.size.search_space import ENERGY, FCR, Ladder
from hertzbank.analyses.size.searches import search_stress


class Oracle:
    def __init__(self, ladder, complies):
        self.ladder, self.complies, self.verdicts = ladder, complies, {}

    def passes(self, rung, report):
        assert self.ladder.holds(rung)
        return self.verdicts.setdefault(rung, self.complies(rung))


rungs = st.integers(1, 300)


@given(st.sampled_from([ENERGY, FCR]), st.integers(-5, 305), rungs, st.sets(rungs, max_size=40))
def test_the_stress_search_ends_beside_a_failure_with_no_safer_one_seen(key, edge, bound, holes):
    ladder = Ladder(key, Decimal(1), bound, 300, 300)
    oracle = Oracle(ladder, lambda rung: (rung - edge) * ladder.safer >= 0 and rung not in holes)
    search_stress(oracle, lambda: None)
    found, safest = ladder.edge(oracle.verdicts), 300 if key == ENERGY else 1
    if found is None:
        assert oracle.verdicts[safest] is False
        return
    assert not ladder.holds(found - ladder.safer) or not oracle.verdicts[found - ladder.safer]
    assert not ladder.holds(found + ladder.safer) or oracle.verdicts[found + ladder.safer]
    if not holes:
        assert found == ladder.clamp(edge)
        assert len(oracle.verdicts) < 35
