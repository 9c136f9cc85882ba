import numpy as np
import pytest

from hertzbank.solver import Infeasible, Model, OutOfTime


def dispatch(load_mw, **costs):
    model = Model()
    output = model.variables((len(load_mw), 2), upper=[10, 20], **costs)
    balance = model.constrain(lower=load_mw, upper=load_mw)
    model.add(balance[:, None], 1, output)
    solution = model.solve()
    return solution.values[output], solution.duals[balance]


def test_merit_order_and_its_prices():
    output, prices = dispatch([5, 15], cost=[3, 7])
    assert output.tolist() == [[5, 0], [10, 5]]
    assert prices.tolist() == [3, 7]


def test_square_costs_equalise_the_marginal_costs():
    output, prices = dispatch([9], square_cost=[1, 2])
    assert output[0] == pytest.approx([6, 3], abs=1e-9)
    assert prices == pytest.approx([12])


def test_too_much_load_is_infeasible():
    with pytest.raises(Infeasible):
        dispatch([31], cost=1)


def test_repeated_terms_add_up():
    model = Model()
    x = model.variables(2, cost=1)
    model.constrain((1, x), (3, x), upper=[8, 12])
    assert model.solve(maximise=True).values.tolist() == [2, 3]


def knapsack(values, weights, room):
    model = Model()
    taken = model.variables(len(values), upper=1, cost=values, integer=True)
    model.add(model.constrain(upper=room), weights, taken)
    return model


def test_whole_numbers():
    solution = knapsack([60, 100, 120], [10, 20, 30], 50).solve(maximise=True)
    assert solution.values == pytest.approx([0, 1, 1])
    assert (solution.objective, solution.bound, solution.optimal) == (220, 220, True)


def test_no_time_gives_no_solution():
    values, weights = np.random.default_rng(0).uniform(1, 2, (2, 200))
    with pytest.raises(OutOfTime):
        knapsack(values, weights, 100).solve(maximise=True, time_limit_s=0)
