"""The searches, on made-up verdicts that need not be monotone."""

from dataclasses import replace

from cases import scenario_of
from hypothesis import given
from hypothesis import strategies as st

from hertzbank.analyses.size.searches import search_lifetime, search_stress
from hertzbank.analyses.size.space import SearchSpace
from hertzbank.results.size import ENERGY, FCR


class Oracle:
    def __init__(self, space, complies):
        self.space, self.complies, self.verdicts = space, complies, {}

    def passes(self, index, report):
        assert self.space.holds(index)
        return self.verdicts.setdefault(index, self.complies(index))


def space_of(key, bound=None):
    """Indices 1 to 300, all eligible."""
    scenario = scenario_of({"battery.power_mw": 400, "rules.fcr_energy_hours": 0})
    return replace(SearchSpace.of(scenario, key, 1), static_bound=bound, top=300, limit=300)


indices = st.integers(1, 300)


@given(st.sampled_from([ENERGY, FCR]), st.integers(-5, 305), indices, st.sets(indices, max_size=40))
def test_the_stress_search_ends_beside_a_failure_with_no_safer_one_seen(key, edge, bound, holes):
    space = space_of(key, bound)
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


@given(st.sampled_from([ENERGY, FCR]), st.integers(-5, 305), indices, st.floats(0, 1))
def test_the_lifetime_search_finds_the_edge_from_any_guess(key, edge, new_edge, share):
    space = space_of(key)
    oracle = Oracle(space, lambda index: (index - edge) * space.safer >= 0)
    oracle.capacity_share = lambda index: share
    search_lifetime(oracle, new_edge, lambda: None)
    passing = [index for index in range(1, 301) if oracle.complies(index)]
    assert space.edge(oracle.verdicts) == (space.safest_first(passing) or [None])[-1]
    assert len(oracle.verdicts) < 20
