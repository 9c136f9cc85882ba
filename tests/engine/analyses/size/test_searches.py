"""The searches, on made-up verdicts that need not be monotone."""

from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from hertzbank.analyses.size.searches import search_stress
from hertzbank.analyses.size.trials import SearchSpace
from hertzbank.results.size import ENERGY, FCR


class Oracle:
    def __init__(self, space, complies):
        self.space, self.complies, self.verdicts = space, complies, {}

    def passes(self, index, report):
        assert self.space.holds(index)
        return self.verdicts.setdefault(index, self.complies(index))


indices = st.integers(1, 300)


@given(st.sampled_from([ENERGY, FCR]), st.integers(-5, 305), indices, st.sets(indices, max_size=40))
def test_the_stress_search_ends_beside_a_failure_with_no_safer_one_seen(key, edge, bound, holes):
    space = SearchSpace(key, Decimal(1), bound, 300, 300)
    oracle = Oracle(space, lambda index: (index - edge) * space.safer >= 0 and index not in holes)
    search_stress(oracle, lambda: None)
    found, safest = space.edge(oracle.verdicts), 300 if key == ENERGY else 1
    if found is None:
        assert oracle.verdicts[safest] is False
        return
    assert not space.holds(found - space.safer) or not oracle.verdicts[found - space.safer]
    assert not space.holds(found + space.safer) or oracle.verdicts[found + space.safer]
    if not holes:
        assert found == space.clamp(edge)
        assert len(oracle.verdicts) < 35
