import tomllib
from itertools import combinations
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from xlsxwriter import Workbook

from hertzbank import InputError, InputWarning
from hertzbank.studies import pricing
from hertzbank.studies.reserve_pricing.allocation import maximise
from hertzbank.studies.reserve_pricing.inputs import Limits

EXAMPLES = Path(__file__).parents[3] / "examples"
PLANT = {"name": "a", "fixed_cost": 100, "linear_cost": 10, "quadratic_cost": 0.05}
PLANT |= {"min_mw": 20, "max_mw": 100}
ISLAND = [{"name": "l1", "from_bus": "n1", "to_bus": "n6", "reactance": 1}]


def three_plants(**keys):
    return tomllib.loads((EXAMPLES / "pricing_three_plants.toml").read_text("utf-8")) | keys


@pytest.fixture(scope="module")
def three():
    return pricing(three_plants()).tables


@pytest.fixture(scope="module")
def four():
    return pricing(EXAMPLES / "pricing_four_plants.toml").tables


@pytest.mark.parametrize(
    ("case", "objective", "output_mw", "benefit"),
    [
        ("no limit", "least_benefit", [382.5, 250, 167.5], 984.8),
        ("120 MW", "least_benefit", [375, 245, 180], 986.6),
        ("100 MW", "least_benefit", [363, 237, 200], 996.8),
        ("no limit", "most_benefit", [300, 330, 170], 1050.45),
        ("120 MW", "most_benefit", [300, 320, 180], 1042.80),
        ("100 MW", "most_benefit", [300, 285, 215], 1039.65),
    ],
)
def test_table_i_and_the_true_maximum(three, case, objective, output_mw, benefit):
    where = {"case": case, "objective": objective}
    assert three["plants"].filter(**where)["output_mw"].to_list() == approx(output_mw)
    printed_to = 0.051 if objective == "least_benefit" else 1e-6
    assert three["cases"].filter(**where)["benefit"].item() == approx(benefit, abs=printed_to)


def test_flows_without_a_limit(three):
    flows = three["lines"].filter(case="no limit", objective="least_benefit")["flow_mw"]
    assert flows.to_list() == approx([382.5, 250, 167.5, 132.5])


def test_the_battery_in_the_merit_order(three):
    # The plants ask a tenth of their marginal costs: 0.836, 0.85 and 0.8815.
    where = {"case": "no limit", "objective": "least_benefit"}
    order = three["merit_order"].filter(**where)
    assert order["name"].to_list() == ["PP1", "battery", "PP2", "PP3"]
    assert order["accepted_mw"].to_list() == approx([67.5, 42.5, 0, 0])
    totals = three["cases"].filter(**where).select("^clearing.*$", "battery_rank")
    assert totals.row(0) == approx((0.85, 0.84, 2))


def test_a_battery_of_a_watt_has_a_rank_too():
    cases = pricing(three_plants(battery={"cost_per_mw_h": 0, "reserve_mw": 1e-6})).tables["cases"]
    assert set(cases["battery_rank"]) == {1}
    assert cases["clearing_price_with_battery"].equals(cases["clearing_price"])


def test_benefit_against_a_line_limit():
    # At 100 MW, PP3 earns 0.009 × 200² + 0.405 × 200 + 130.5 − 200. It needs 85 MW or more.
    study = three_plants(benefit_curve={"line": "l4", "limits_mw": [80, 100]})
    curve = pricing(study).tables["benefit_curve"].filter(plant="PP3", objective="least_benefit")
    assert curve["benefit"].to_list() == [None, approx(371.5)]


def test_the_second_papers_prices(four):
    prices = four["plants"].filter(objective="given")["reserve_price"].to_list()
    assert prices == approx([2.90, 3.34, 5.56, 5.12, 5.90, 6.34, 2.56, 2.12], abs=0.005)


def test_the_second_papers_true_optimum(four):
    best = four["plants"].filter(case="case 1", objective="least_payment")["output_mw"]
    assert best.to_list() == approx([294.84, 213.23, 129.65, 162.28], abs=0.005)
    payments = four["cases"].filter(case="case 1")["payment"].to_list()
    assert payments == approx([11_911.90, 11_702.67], abs=0.005)


def test_best_offers_and_the_out_of_merit_price():
    prices = [(20, 4), (30, 1), (11, 0)]
    offers = [{"energy_price": energy, "reserve_price": reserve} for energy, reserve in prices]
    table = pricing({"plants": [PLANT], "offers": offers}).tables["offers"]
    assert table["output_mw"].to_list() == approx([60, 100, 20])
    assert table["benefit"][0] == approx(20 * 60 + 4 * 40 - 100 - 600 - 180)
    # At 20 MW the marginal cost is 12, and the cost 320.
    assert table["out_of_merit_price"].to_list() == [None, None, approx((320 - 220) / 80)]


def test_equation_16_is_the_reserve_price_with_the_least_benefit():
    offers = [{"energy_price": 25, "reserve_price": price} for price in (5, 5.5, 6, 9)]
    table = pricing({"plants": [PLANT], "offers": offers}).tables["offers"]
    assert table["least_benefit_price"].to_list() == [25 - 10 - 0.1 * 100] * 4
    assert table["benefit"].diff().drop_nulls().min() > 0


def test_an_out_of_merit_plant_bids_its_loss():
    study = {"plants": [PLANT], "loads": [{"load_mw": 20}]}
    result = pricing(study | {"cases": [{"name": "x", "energy_price": 11}]})
    assert result.tables["merit_order"]["price"].to_list() == approx([1.25])


@pytest.mark.parametrize("prices", [{"markup": 0.3}, {"energy_price": 12}])
def test_each_objective_is_best_at_its_own_measure(prices):
    objectives = ["least_cost", "least_payment", "least_benefit", "most_benefit"]
    plants = [PLANT, PLANT | {"name": "b", "linear_cost": 7, "quadratic_cost": 0.08, "max_mw": 120}]
    study = {"plants": plants, "loads": [{"load_mw": 130}]}
    best = pricing(study | {"objectives": objectives, "cases": [{"name": "x", **prices}]})
    splits = [
        {"name": mw, "output_mw": {"a": mw, "b": 130 - mw}, **prices} for mw in range(20, 101)
    ]
    tried = pricing(study | {"objectives": [], "cases": splits}).tables["cases"]
    for row in best.tables["cases"].to_dicts():
        sense, measure = row["objective"].split("_")
        extreme = tried[measure].min() if sense == "least" else tried[measure].max()
        assert row[measure] == approx(extreme, abs=0.07)


def best_corner(limits, linear, square):
    """A convex function is largest at a corner, so try them all."""
    count = len(linear)
    normals = np.vstack([np.eye(count), -np.eye(count), limits.factors, -limits.factors])
    line_mw, flow_mw = limits.line_limit_mw, limits.load_flow_mw
    bounds = np.r_[limits.highest_mw, -limits.lowest_mw, line_mw - flow_mw, line_mw + flow_mw]
    values = []
    for rows in map(list, combinations(range(len(bounds)), count - 1)):
        system = np.vstack([normals[rows], np.ones(count)])
        if abs(np.linalg.det(system)) > 1e-9:
            point = np.linalg.solve(system, np.r_[bounds[rows], limits.load_mw])
            if (normals @ point <= bounds + 1e-7).all():
                values.append(linear @ point + square @ point**2)
    return max(values)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(0, 2))
def test_the_maximum_is_the_best_corner(seed, count, lines):
    rng = np.random.default_rng(seed)
    lowest, inside, highest = np.sort(rng.uniform(0, 400, (3, count)), axis=0)
    factors = rng.uniform(-1, 1, (lines, count))
    limit_mw = rng.uniform(5, 100, lines)
    limits = Limits(lowest, highest, inside.sum(), factors, -factors @ inside, limit_mw)
    linear, square = rng.uniform(-3, 1, count), rng.uniform(0, 0.01, count)
    found = maximise(limits, linear, square, 60)
    assert linear @ found + square @ found**2 == approx(best_corner(limits, linear, square))


def test_factors_from_reactances():
    # The direct line has a third of the detour's reactance, so it takes three quarters.
    lines = [("ac", 1), ("ab", 1), ("cb", 2)]
    study = {
        "plants": [PLANT | {"bus": "a"}],
        "loads": [{"bus": "c", "load_mw": 80}],
        "lines": [{"name": n, "from_bus": n[0], "to_bus": n[1], "reactance": x} for n, x in lines],
        "cases": [{"name": "x", "markup": 0}],
    }
    assert pricing(study).tables["lines"]["flow_mw"].to_list() == approx([60, 20, -20])


def test_factors_as_the_paper_prints_them(tmp_path, three):
    (tmp_path / "factors.csv").write_text("line,n1,n2,n3,n4,n5\nl1,0,-1,1,-1,-1\nl4,0,0,-1,0,-1\n")
    lines = [{"name": "l1"}, {"name": "l4"}]
    tables = pricing(
        three_plants(lines=lines, distribution_factors=tmp_path / "factors.csv")
    ).tables
    assert tables["plants"]["output_mw"].to_list() == approx(three["plants"]["output_mw"].to_list())
    # The misprinted sign puts more on line 1 than the plant behind it makes.
    assert tables["lines"]["flow_mw"][:2].to_list() == approx([717.5, 132.5])


def test_tables_from_one_workbook(tmp_path, three):
    study = three_plants()
    with Workbook(tmp_path / "grid.xlsx") as book:
        for table in ("loads", "lines", "plants"):
            pl.DataFrame(study[table]).write_excel(book, table)
            study[table] = tmp_path / "grid.xlsx"
    assert pricing(study).tables["plants"].equals(three["plants"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,linear_cost,max_mw\na,1,5\nb,1,-5\n", "line 3, column 'max_mw'"),
        ("name,linear_cost,max_mw\na,1,5\na,1,5\n", "line 3.* used twice"),
        ("name,linear_cost,max_mw,min_mv\na,1,5,2\n", "Did you mean min_mw"),
        ("name,max_mw\na,5\n", "linear_cost"),
    ],
)
def test_a_bad_table_is_named(tmp_path, text, message):
    (tmp_path / "plants.csv").write_text(text)
    with pytest.raises(InputError, match=f"plants.csv.*{message}"):
        pricing(three_plants(plants=tmp_path / "plants.csv"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"loads": [{"bus": "n4", "load_mw": 1000}]}, "exceeds the 970 MW"),
        ({"loads": [{"bus": "n4", "load_mw": 600}]}, "below the 695 MW"),
        ({"loads": [{"bus": "N4", "load_mw": 800}]}, "no bus 'N4'. Did you mean n4"),
        ({"required_reserve_mw": 226}, "leaves 225 MW of reserve"),
        ({"cases": [{"name": "x", "markup": 0, "limit_mw": {"l1": 400, "l4": 80}}]}, "limit of l4"),
        ({"cases": [{"name": "x", "markup": 0, "limit_mw": {"l9": 1}}]}, "no line 'l9'"),
        ({"cases": [{"name": "x"}]}, "markup or energy_price"),
        ({"cases": [{"name": "x", "energy_price": {"PP1": 9}}]}, "no value for PP2, PP3"),
        ({"lines": three_plants()["lines"][1:] + ISLAND}, "disconnected.* n1, n6"),
        ({"time_limit_s": 1e-9}, "not proved within"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        pricing(three_plants(**keys))


def test_results_never_replace_an_input(tmp_path):
    text = "name,linear_cost,max_mw\na,1,5\n"
    (tmp_path / "plants.csv").write_text(text)
    asked = {"loads": [{"load_mw": 3}], "cases": [{"name": "x", "energy_price": 2}]}
    result = pricing({"plants": tmp_path / "plants.csv", **asked})
    with pytest.raises(InputError, match=r"would replace its plants\.csv"):
        result.write(tmp_path)
    assert (tmp_path / "plants.csv").read_text() == text


def test_names_that_look_alike_match():
    study = {"plants": [PLANT | {"name": "Ri\u0304ga\xa0CHP"}], "loads": [{"load_mw": 50}]}
    result = pricing(study | {"cases": [{"name": "x", "energy_price": {"Rīga CHP": 20}}]})
    assert result.tables["plants"].select("plant", "reserve_price").row(0) == (
        "Rīga CHP",
        approx(5),
    )


def test_a_given_output_outside_the_limits_is_warned_of():
    case = {"name": "x", "markup": 0, "output_mw": {"PP1": 440, "PP2": 250, "PP3": 110}}
    with pytest.warns(InputWarning, match="breaks the limits of PP1, PP3"):
        pricing(three_plants(cases=[case]))
