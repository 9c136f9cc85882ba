"""The financial case, against a hand calculation and numpy-financial."""

import math

import numpy as np
import numpy_financial as npf
import pytest
from cases import scenario_of
from hypothesis import given, settings
from hypothesis import strategies as st
from plans import calm, keys

import hertzbank
from hertzbank import InputError, Scenario, backtest
from hertzbank.analyses.sweep import groups
from hertzbank.analyses.sweep.values import parse_vary
from hertzbank.scenario.scenario import parse_settings

pytestmark = pytest.mark.filterwarnings(
    "ignore::hertzbank.InputWarning", "ignore::RuntimeWarning:numpy_financial"
)

CALM = calm(2)
FIELDS = ("npv", "irr", "equity_irr", "dscr_lowest", "revenue_per_mw_year")
# 10 MW and 20 MWh, of which 8 MW of FCR earn 500,000 a year, and the cooling costs 87,600.
EARNS = {"prices.fcr": 500_000 / 8 / 8760, "prices.intraday": 100, "costs.capex_per_mwh": 60_000}
COOLING = {"battery.auxiliary_load": 0.01}
LINEAR = {"ageing.model": "warranty", "ageing.calendar_life_years": 2}  # 10 % a year


def priced(more=None, **costs):
    return scenario_of(EARNS | {f"costs.{key}": each for key, each in costs.items()} | (more or {}))


def test_the_manuals_example_by_hand():
    terms = {"tax_rate": 0.25, "depreciation_years": 2, "availability": 0.96}
    loan = {"debt_share": 0.5, "debt_rate": 0.1, "debt_years": 2}
    run = backtest(priced(lifetime_years=4, opex_per_mw_year=8000, **terms, **loan), CALM)
    # The losses of two years of depreciation use up the third year's profit.
    expected = {
        "tax": [0, 0, 0, 0, -100_000],
        "cash_flow": [-1_200_000, 400_000, 400_000, 400_000, 300_000],
        "debt": [600_000, -345_714, -345_714, 0, 0],
        "interest": [0, -60_000, -31_429, 0, 0],
        "equity_tax": [0, 0, 0, 0, -77_143],
        "equity_cash_flow": [-600_000, 54_286, 54_286, 400_000, 322_857],
    }
    assert {name: run.years[name].round().to_list() for name in expected} == expected
    assert round(run.summary["npv"]) == 51_348
    assert run.summary["dscr_lowest"] == pytest.approx(400 / 345.714286)
    assert run.summary["revenue_per_mw_year"] == pytest.approx(48_000)
    assert run.summary["net_revenue"] == pytest.approx(500_000 * 2 / 8760)  # The run's own.


def twin(costs):
    """Year by year, with a purse for the losses."""
    capex, years, flows, equity, covers = 1_200_000, costs.lifetime_years, [], [], []
    loan, term = capex * costs.debt_share, costs.debt_years or years
    period, carried = costs.depreciation_years or years, {"project": 0, "equity": 0}
    given = costs.revenue_factors

    def tax(whose, profit):
        taxed = max(0, profit - carried[whose])
        carried[whose] = max(0, carried[whose] - profit)
        return costs.tax_rate * taxed

    for year in range(1, years + 1):
        revenue = 0
        for stream, amount in {"fcr_revenue": 500_000, "auxiliary_cost": -87_600}.items():
            factors = given.get(stream) if isinstance(given, dict) else given
            change = (1 + costs.revenue_change_per_year) ** (year - 1)
            revenue += amount * costs.availability * (factors[year - 1] if factors else change)
        if year == 1:
            per_mw = revenue / 10
        cash = revenue - costs.opex_per_mw_year * 10 * (1 + costs.opex_change_per_year) ** (
            year - 1
        )
        profit = cash - capex / period * (year <= period)
        service = -npf.pmt(costs.debt_rate, term, loan) * (year <= term)
        interest = -npf.ipmt(costs.debt_rate, year, term, loan) if year <= term else 0
        flows.append(cash - tax("project", profit))
        after_tax = cash - tax("equity", profit - float(interest))
        equity.append(after_tax - service)
        covers += [after_tax / service] if service else []
    return [-capex, *flows], [loan - capex, *equity], min(covers, default=None), per_mw


def hundredths(low, high):
    return st.integers(low, high).map(lambda value: value / 100)


@st.composite
def financial_cases(draw):
    years = draw(st.integers(1, 25))
    factors = st.lists(hundredths(0, 200), min_size=years, max_size=years + 2)
    by_stream = st.dictionaries(st.sampled_from(["fcr", "auxiliary_cost", "intraday"]), factors)
    change = st.one_of(
        st.fixed_dictionaries({"revenue_change_per_year": hundredths(-30, 10)}),
        st.fixed_dictionaries({"revenue_factors": factors | by_stream}),
    )
    optional = {
        "availability": hundredths(50, 100),
        "opex_per_mw_year": st.integers(0, 20_000),
        "opex_change_per_year": hundredths(-5, 10),
        "discount_rate": hundredths(0, 20),
        "tax_rate": hundredths(0, 60),
        "depreciation_years": st.integers(1, 30),
        "debt_share": hundredths(0, 100),
        "debt_rate": hundredths(0, 15),
        "debt_years": st.integers(1, years),
    }
    some = draw(st.fixed_dictionaries(optional) | st.fixed_dictionaries({}, optional=optional))
    return {"lifetime_years": years, **draw(change), **some}


@settings(max_examples=80)
@given(financial_cases())
def test_any_case_agrees_with_numpy_financial(costs):
    scenario = priced(COOLING, **costs)
    run, (flows, equity, cover, per_mw) = backtest(scenario, CALM), twin(scenario.costs)
    assert run.years["cash_flow"].to_list() == pytest.approx(flows, abs=1e-4)
    assert run.years["equity_cash_flow"].to_list() == pytest.approx(equity, abs=1e-4)
    assert run.summary["npv"] == pytest.approx(
        npf.npv(scenario.costs.discount_rate, flows), abs=1e-3
    )
    assert run.summary["dscr_lowest"] == pytest.approx(cover)
    assert run.summary["revenue_per_mw_year"] == pytest.approx(per_mw, abs=1e-6)
    for field, its in (("irr", flows), ("equity_irr", equity)):
        if its[0] < 0 and min(its[1:]) > 1:  # Then there is one rate, and no choice to make.
            assert run.summary[field] == pytest.approx(npf.irr(its), abs=1e-7)
    by_price = run.years["at_fcr_price"] + run.years["at_intraday_price"]
    assert by_price[1:].to_list() == pytest.approx(run.years["net_revenue"][1:].to_list(), abs=1e-4)


def test_with_no_loan_the_owner_has_the_projects_rate():
    summary = backtest(priced(tax_rate=0.3), CALM).summary
    assert summary["equity_irr"] == summary["irr"] > 0
    assert summary["dscr_lowest"] is None


def test_an_owner_who_borrows_all_and_pays_in_later_has_a_rate():
    run = backtest(priced(lifetime_years=4, debt_share=1, debt_years=2), CALM)
    assert run.summary["equity_irr"] == pytest.approx(npf.irr([-1e5, -1e5, 5e5, 5e5]))


def test_factors_for_a_stream_that_is_not_earned_are_named(tmp_path):
    with pytest.warns(hertzbank.InputWarning, match="names fcr_n_revenue, but the run has no"):
        run = backtest(priced(lifetime_years=1, revenue_factors={"fcr_n": [0.5]}), CALM)
    page = hertzbank.report(run, tmp_path).read_text("utf-8")
    assert "names fcr_n_revenue" in page
    assert "assumes no change in prices" in page


@pytest.mark.parametrize(
    ("text", "values"),
    [("3,6", [3, 6]), ("[3,6]", [[3, 6]]), ("[],[3,6]", [[], [3, 6]]), ("[[3],[6]]", [[3], [6]])],
)
def test_a_list_on_the_command_line_is_one_value(text, values):
    assert parse_vary([f"costs.augment_years={text}"]) == {"costs.augment_years": values}


def test_new_cells_restore_the_energy_and_age_from_their_own_day():
    costs = {"lifetime_years": 5, "augment_years": [2, 4], "augment_cost_per_mwh": 50_000}
    free_trades = LINEAR | {"prices.intraday": 0}
    run = backtest(priced(free_trades, **costs, tax_rate=0.5, depreciation_years=2), CALM)
    # 20 MWh lose 2 a year. With 4 more, 24 lose 2.4; and with another 4.8, 28.8 lose 2.88.
    assert run.years["energy_mwh"][1:].to_list() == pytest.approx([20, 18, 20, 17.6, 20])
    assert run.years["augmented_mwh"][1:].to_list() == pytest.approx([0, 4, 0, 4.8, 0])
    assert run.summary["final_capacity_share"] == pytest.approx(17.12 / 20)
    assert run.summary["lowest_capacity_share"] == pytest.approx(15.2 / 20)
    assert run.years["investment"].to_list() == pytest.approx([-1.2e6, 0, -2e5, 0, -2.4e5, 0])
    # The first cells are written off in two years, and the last in the one that is left.
    assert run.years["depreciation"].to_list() == pytest.approx([0, -6e5, -6e5, -1e5, -1e5, -2.4e5])
    flows = [-1.2e6, 5e5, 3e5, 4e5, 0.6e5, 3.7e5]
    assert run.years["cash_flow"].to_list() == pytest.approx(flows)


def test_compliance_follows_the_new_cells():
    """4 MW for an hour take 4.21 MWh, or the lower half of 10.53 MWh."""
    low = CALM.head(3600).with_columns(frequency_hz=49.9)
    small = {"battery.energy_mwh": 12, "rules.limited_reservoir": False, **LINEAR}
    small |= {"rules.gate_closure_minutes": 120}
    fading = backtest(priced(small, lifetime_years=5), low)
    restored = backtest(priced(small, lifetime_years=5, augment_years=3), low)
    assert fading.years["compliant"][1:].to_list() == [True, True, False, False, False]
    assert restored.years["compliant"][1:].to_list() == [True, True, False, True, False]
    assert restored.years["energy_mwh"][5] == pytest.approx(12 - 1.56)


def test_a_sizing_takes_the_lowest_capacity_and_prices_the_new_cells():
    """8 MW are eligible from 10 MWh, and 70 % are left before year 3's new cells."""
    costs = {"lifetime_years": 4, "augment_years": 3, "augment_cost_per_mwh": 1e4}
    scenario = priced(LINEAR, **costs, discount_rate=0, tax_rate=0.3)
    sized = hertzbank.size(scenario, CALM, step=1, lifetime=True, frontier=[10])
    assert sized.value == math.ceil(10 / 0.7)
    assert sized.summary["cost"] == pytest.approx(15 * 60_000 + 0.3 * 15 * 1e4)


def test_only_other_years_of_new_cells_run_the_battery_again(monkeypatch):
    lanes, fleet = [], groups.Fleet
    monkeypatch.setattr(groups, "Fleet", lambda *given: lanes.extend(given[0]) or fleet(*given))
    base = priced(LINEAR | COOLING, lifetime_years=4)
    values = {
        "augment_years": [[], 2, [1, 3]],
        "lifetime_years": [3, 4],
        "augment_cost_per_mwh": [0, 9e4],
        "availability": [0.9, 1],
        "revenue_change_per_year": [0, 0, -0.1],
        "revenue_factors": [[1, 0.5, 2, 1], {"fcr": [1, 1, 0.5, 0.2]}, None],
        "opex_per_mw_year": [5000],
        "opex_change_per_year": [0, 0.1],
        "tax_rate": [0, 0.3, 0.4],
        "depreciation_years": [None, 2],
        "debt_share": [0, 0.6, 0.7, 1],
        "debt_rate": [0, 0.05, 0.08],
        "debt_years": [None, 3, 2, 1, 1],
    }
    rows = [
        {f"costs.{key}": each[row % len(each)] for key, each in values.items()} for row in range(14)
    ]
    results = hertzbank.sweep(base, rows, CALM)
    assert len(lanes) == 3
    for row, found in zip(rows, results.select(FIELDS).rows(), strict=True):
        alone = backtest(base.with_values(row), CALM).summary
        assert found == pytest.approx(tuple(alone[name] for name in FIELDS))


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("discount_rate=8", r"costs.discount_rate: .*0\.08"),
        ("debt_rate=8", r"costs.debt_rate: 8 would be 800 %.*0\.08"),
        ("tax_rate=30", r"costs.tax_rate: .*0\.3 for 30 %"),
        ("availability=98", r"costs.availability: .*0\.98"),
        ("revenue_change_per_year=-1", r"change_per_year: .*-0\.01 for -1 %"),
        ("debt_years=16", "costs.debt_years: the loan runs for 16 years.* is 15"),
        ("revenue_factors=[1,1]", "costs.revenue_factors: it ends with year 2.* is 15"),
        ("revenue_factors={fcr=[1]}", "costs.revenue_factors.fcr_revenue: it ends with year 1"),
        ("revenue_factors={frc=[1]}", "costs.revenue_factors.frc: .*Did you mean fcr_revenue"),
        ("revenue_factors={fcr=[1],fcr_revenue=[1]}", "given twice"),
        ("revenue_factors=[1,95]", "0.9 for 90 %"),
        ("revenue_factors=[1,-1]", r"costs.revenue_factors\[2\]"),
        ("revenue_factors.fcr=[1]", "Give the whole table"),
        ("revenue_factors=[1] lifetime_years=1 revenue_change_per_year=.1", "Keep one of them"),
        ("augment_years=8", r"costs.augment_years: .*Add an \[ageing\] section"),
        ("augment_years=5,10", "brackets"),
        ("augment_years=[2035]", r"costs.augment_years\[1\]"),
        ("augment_years=[16]", "in year 16.* is 15"),
        ("augment_years=[5,5]", "year 5 is given twice"),
    ],
)
def test_bad_input(setting, words):
    with pytest.raises(InputError, match=words):
        priced().with_values(parse_settings(f"costs.{each}" for each in setting.split()))


@pytest.mark.parametrize("factors", [[1, 0.5], {"fcr": [1, 0.5]}])
def test_a_case_is_saved_and_opened_whole(tmp_path, factors):
    scenario = priced(LINEAR, lifetime_years=2, revenue_factors=factors, augment_years=1)
    (tmp_path / "case.toml").write_text(scenario.to_toml())
    again = Scenario.from_toml(tmp_path / "case.toml")
    assert (again, hash(again)) == (scenario, hash(scenario))


def test_a_plan_says_what_its_payback_leaves_out():
    costs, prices = {"capex_per_mwh": 1e5}, {"fcr": 20}
    plain = hertzbank.plan(keys(4, prices, costs=costs))
    with pytest.warns(hertzbank.InputWarning, match="payback leaves out costs.tax_rate"):
        taxed = hertzbank.plan(keys(4, prices, costs=costs | {"tax_rate": 0.5}))
    years = [each.summary["planned_payback_years"] for each in (plain, taxed)]
    assert np.isfinite(years[0]) and years[0] == years[1]
