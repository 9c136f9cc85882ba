"""What a finished run says of other prices and years is what running those would give."""

from datetime import UTC, datetime

import numpy as np
import pytest
from cases import LOSSES, MIDNIGHT_S, scenario_of

import hertzbank
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.series.synthetic import synthetic_deviation
from hertzbank.results.data_years import data_years
from hertzbank.results.findings import findings_of

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

DAY = series_from_array(synthetic_deviation(MIDNIGHT_S, 86_400), MIDNIGHT_S, "frequency")
COSTS = {
    "costs.capex_per_mwh": 200_000,
    "costs.opex_per_mw_year": 8000,
    "costs.lifetime_years": 6,
    "costs.availability": 0.97,
    "costs.revenue_factors": {"fcr": [1, 0.9, 0.8, 0.7, 0.6, 0.5], "fcr_n": [0.5] * 6},
    "costs.tax_rate": 0.3,
    "costs.debt_share": 0.5,
    "costs.debt_rate": 0.06,
}
CONTINENTAL = {
    **{f"battery.{key}": value for key, value in LOSSES.items()},
    "reserves.frr_up_mw": 1,
    "reserves.frr_down_mw": 2,
    "prices.fcr": 20,
    "prices.frr_up": 9,
    "prices.frr_down": 5,
    "prices.intraday": 90,
    "prices.grid_fee": 7,
    "ageing.temperature_c": 35,
    "costs.augment_years": 3,
    "costs.augment_cost_per_mwh": 150_000,
}
NORDIC = {
    "battery.energy_mwh": 2.5,  # So small that it is not always available.
    "reserves.fcr_mw": 0,
    "reserves.fcr_n_mw": 4,
    "reserves.fcr_d_up_mw": 2,
    "prices.fcr_n": 30,
    "prices.fcr_d_up": 6,
    "prices.imbalance": 50,
}


def run(values, data=DAY):
    return hertzbank.backtest(scenario_of(COSTS | values), data)


@pytest.mark.parametrize("values", [CONTINENTAL, NORDIC])
def test_each_swing_is_the_run_with_that_key_changed(values):
    base, given = run(values), COSTS | values
    swings = findings_of(base).valuation.swings
    prices = {key.removeprefix("prices.") for key in values if key.startswith("prices.")}
    assert {swing.name for swing in swings} == {*prices, "capex", "opex", "discount_rate"}
    assert [each.width for each in swings] == sorted((each.width for each in swings), reverse=True)
    keys = {"capex": ["costs.capex_per_mwh", "costs.augment_cost_per_mwh"]}
    keys["opex"] = ["costs.opex_per_mw_year"]
    for name, *outcomes in swings:
        for outcome, factor, rate in zip(outcomes, (0.8, 1.2), (0.06, 0.1), strict=True):
            changed = {
                key: given.get(key, 0) * factor for key in keys.get(name, [f"prices.{name}"])
            }
            changed = {"costs.discount_rate": rate} if name == "discount_rate" else changed
            summary = run(values | changed).summary
            assert outcome == pytest.approx((summary["npv"], summary["dscr_lowest"]))


@pytest.mark.parametrize("price", [20, 0, None])
def test_the_npv_is_zero_at_the_break_even_price(price):
    even = findings_of(run(CONTINENTAL | {"prices.fcr": price})).valuation.break_even
    assert even.price_of_the_run == pytest.approx(price or 0)
    assert run(CONTINENTAL | {"prices.fcr": even.price}).summary["npv"] == pytest.approx(0, abs=0.1)


def test_the_nordic_prices_break_even_together():
    base = run(NORDIC)
    even = findings_of(base).valuation.break_even
    assert base.summary["available_share"] < 1
    assert even.price_of_the_run == pytest.approx((4 * 30 + 2 * 6) / 6)
    factor = even.price / even.price_of_the_run
    changed = {"prices.fcr_n": 30 * factor, "prices.fcr_d_up": 6 * factor}
    assert run(NORDIC | changed).summary["npv"] == pytest.approx(0, abs=0.1)


def test_there_may_be_no_break_even_price():
    assert findings_of(run(CONTINENTAL | {"prices.frr_up": 900})).valuation.break_even.price == 0
    assert (
        findings_of(run(CONTINENTAL | {"costs.availability": 0})).valuation.break_even.price is None
    )
    assert findings_of(run(CONTINENTAL | {"reserves.fcr_mw": 0})).valuation.break_even is None


def test_each_year_of_the_data_and_the_worst(tmp_path):
    """A calm 2025 from an hour early, and 40 days of 2026 at half the price, with a long fall."""
    deviation = np.zeros(3600 + 405 * 86_400, np.int16)
    deviation[-86_400:-43_200] = -2000
    data = series_from_array(deviation, MIDNIGHT_S - 3600, "frequency")
    spans = "2024-12-31T23:00Z,2026-01-01T00:00Z,20\n2026-01-01T00:00Z,2027-01-01T00:00Z,10\n"
    (tmp_path / "fcr.csv").write_text(f"start,end,price (EUR/MW/h)\n{spans}")
    values = {"rules.limited_reservoir": False, "prices.fcr": str(tmp_path / "fcr.csv")}
    whole = run(values, data)
    years = data_years(whole)
    assert years.select("year", "seconds", "compliant").rows() == [
        (2025, 365 * 86_400 + 3600, True),
        (2026, 40 * 86_400, False),
    ]
    assert years["net_revenue"].to_list() == pytest.approx([8 * 8760 * 20, 8 * 8760 * 10])
    at_10 = run(values | {"prices.fcr": 10}).summary["npv"]
    assert findings_of(whole).valuation.npv_like(years.row(1, named=True)) == pytest.approx(at_10)
    page = hertzbank.report(whole, tmp_path).read_text("utf-8").replace("&#39;", "'")
    assert "It fails in 1 of the data's 2 years, and worst in 2026 (40 days)." in page
    assert f"If every year were like it, the NPV would be {at_10:,.0f} EUR." in page
    assert data_years(run(values | {"data.end": datetime(2026, 1, 3, tzinfo=UTC)}, data)) is None
