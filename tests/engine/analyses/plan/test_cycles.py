"""The cap on a market day's sales."""

import pytest
from plans import LOSSLESS, keys, price_file

import hertzbank

BATTERY = LOSSLESS | {"power_mw": 1, "energy_mwh": 2}


def capped(hours, prices, cycles, options=None, kind="conservative", **sections):
    strategy, rules = {"kind": kind, "max_cycles_per_day": cycles}, {"mtu_minutes": 60}
    return keys(hours, prices, BATTERY, options, strategy=strategy, rules=rules, **sections)


@pytest.mark.parametrize("kind", ["conservative", "robust"])
@pytest.mark.parametrize("lookahead_hours", [0, 12, 72])
def test_each_market_day_sells_its_cap(tmp_path, kind, lookahead_hours):
    prices = {"day_ahead": price_file(tmp_path / "prices.csv", [10, 10, 90, 90] * 18)}
    options = {"lookahead_hours": lookahead_hours, "market_timezone": "Asia/Tokyo"}
    plan = hertzbank.plan(capped(72, prices, 1.5, options, kind))
    # Tokyo's days make four of these three, and each has the hours for 3 MWh.
    assert plan.days["discharged_mwh"].to_list() == pytest.approx([3] * 4)
    assert plan.summary["planned_profit"] == pytest.approx(12 * 80)


def test_nothing_is_bought_for_sales_that_the_cap_forbids(tmp_path):
    prices = {"day_ahead": price_file(tmp_path / "prices.csv", [10] * 48 + [200] * 24)}
    summary = hertzbank.plan(capped(72, prices, 0.125)).summary
    assert summary["planned_profit"] == pytest.approx(0.25 * (200 - 10))


@pytest.mark.parametrize("evaluate", [True, False])
def test_a_given_schedule_above_the_cap_is_a_breach(tmp_path, evaluate):
    rows = ["05T00:00Z,0", "05T22:00Z,0.25", "06T03:00Z,0"]
    (sold := tmp_path / "sold.csv").write_text("\n2026-01-".join(["time,day_ahead_mw", *rows]))
    options = {"evaluate": evaluate, "keep_worst_case": False, "bid_mw": 0.1}
    file = capped(30, {"day_ahead": 50, "fcr": 1}, 0.25, options, reserves={"schedule": str(sold)})
    plan = hertzbank.plan(file, values={"battery.soc_initial": 1})
    [breach] = plan.summary["batteries"][0]["breaches"]
    assert (breach["rule"], breach["first"]) == ("max_cycles", "2026-01-06T02:00:00Z")
    assert breach["most"] == pytest.approx(0.75 - 0.5)
