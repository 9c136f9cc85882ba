"""A run's financial case in words, for the terminal, the report and the workbook alike."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hertzbank.economics.wear import YEAR_S
from hertzbank.reporting.elements import Tile
from hertzbank.reporting.run_wording import rate_text
from hertzbank.results.accounts import idle_factors_text
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.results.valuation import SWING, BreakEven, Swing, Valuation
from hertzbank.results.verdict import counted, duration
from hertzbank.scenario.families import PRODUCT_NAMES
from hertzbank.scenario.money import ALL_STREAMS, PRICE_KEYS

SWING_NAMES = {
    **ALL_STREAMS,
    **{key: f"{key.replace('_', ' ').capitalize()} price" for key in PRICE_KEYS},
    **{product: f"{name} price" for product, name in PRODUCT_NAMES.items()},
    "frr_energy_up": "FRR energy up price",
    "frr_energy_down": "FRR energy down price",
    "day_ahead": "Day-ahead price",
    "intraday_fee": "Trading fee",
    "grid_fee": "Grid fee",
    "capex": "Investment",
    "opex": "Running costs",
    "discount_rate": "Discount rate",
}


def money(run: Result, amount: float) -> str:
    return f"{amount:z,.0f} {run.summary['currency']}"


def share_text(share: float) -> str:
    return f"{share * 100:.6g} %"


def cover_text(cover: float) -> str:
    """Only a loan that is covered reads as 1.00."""
    return "" if np.isnan(cover) else f"{min(cover, 0.99) if cover < 1 - 1e-9 else cover:z,.2f}"


def per_mw_year(run: Result, field: str) -> float:
    """An amount of the run's summary, for 365 days and a MW of the rating."""
    summary = run.summary
    return summary.get(field, 0.0) * YEAR_S / summary["seconds"] / run.scenario.battery.power_mw


def _first_revenue(run: Result) -> float:
    """The net revenue of year 1."""
    if run.years is not None and "net_revenue" in run.years:
        return float(run.years.filter(year=1)["net_revenue"].item())
    return float(run.summary["net_revenue"] * YEAR_S / run.summary["seconds"])


def cost_tile(run: Result) -> Tile:
    label = "What does it cost?"
    if run.scenario.costs is None:
        return Tile(label, "Not given", "the scenario has no [costs]")
    cash = findings_of(run).valuation.cash
    remark = f"and {money(run, -cash.opex[1])} to run in year 1"
    if cells := -cash.investment[1:].sum():
        remark += f"; new cells {money(run, cells)}"
    return Tile(label, money(run, run.summary["capex"]), remark)


def revenue_tile(run: Result) -> Tile:
    label = "What does it earn?"
    if "net_revenue" not in run.summary:
        return Tile(label, "Not priced", "the scenario has no [prices]")
    revenue = _first_revenue(run)
    per_mw = money(run, revenue / run.scenario.battery.power_mw)
    return Tile(label, money(run, revenue), f"net revenue in year 1, or {per_mw} per MW")


def return_tiles(run: Result) -> dict[str, Tile]:
    """What the project gives back, by key; with a loan, also the owner's and lender's figure."""
    if (costs := run.scenario.costs) is None:
        return {}
    summary = run.summary
    valuation = findings_of(run).valuation
    lifetime = counted(costs.lifetime_years, "year")
    tax = "after tax" if costs.tax_rate else "before tax"
    terms = f"over {lifetime} at {share_text(costs.discount_rate)}, {tax}"
    irr = rate_text(summary["irr"])
    tiles = {
        "npv": Tile("Net present value", money(run, summary["npv"]), terms),
        "irr": Tile("Internal rate of return", irr, "of the project, with no debt"),
        "payback": Tile("Payback", "none", f"within {lifetime}"),
    }
    if (years := summary["payback_years"]) is not None:
        tiles["payback"] = Tile("Payback", f"{years:.1f} years", "not discounted")
    if even := valuation.break_even:
        price = "none" if even.price is None else f"{even.price:,.2f} {summary['currency']}"
        remark = f"per MW and hour; the run's mean is {even.price_of_the_run:,.2f}"
        tiles["break_even"] = Tile("Break-even FCR price", price, remark)
    if (cover := summary.get("dscr_lowest")) is not None:
        loan = f"{share_text(costs.debt_share)} borrowed at {share_text(costs.debt_rate)}"
        debt_years = costs.debt_years or costs.lifetime_years
        worst = f"in year {np.nanargmin(valuation.cash.dscr)} of {debt_years}"
        tiles["equity_irr"] = Tile("Equity IRR", rate_text(summary["equity_irr"]), f"with {loan}")
        tiles["debt_cover"] = Tile("Lowest debt cover", cover_text(cover), f"DSCR, {worst}")
    return tiles


def investment(run: Result) -> Iterator[tuple[str, str]]:
    """The cost, the earnings and the returns, as labelled rows."""
    if run.scenario.costs is None:
        return
    short = {"npv": "NPV", "irr": "IRR"}
    cost, revenue, seconds = cost_tile(run), revenue_tile(run), run.summary["seconds"]
    scaled = f"; scaled up from {duration(seconds)}" if seconds < YEAR_S else ""
    yield "Investment", f"{cost.value}, {cost.remark}"
    yield "Earnings", f"{revenue.value} {revenue.remark}{scaled}"
    for key, tile in return_tiles(run).items():
        yield short.get(key, tile.label), f"{tile.value} ({tile.remark})"


def break_even_text(run: Result, even: BreakEven) -> str:
    if even.price is None:
        return "No FCR price brings the NPV up to zero."
    if even.price == 0:
        return "The NPV is not below zero even if FCR pays nothing."
    text = f"The NPV is zero at a mean FCR price of {even.price:,.2f} {run.summary['currency']}"
    if even.price_of_the_run <= 0:
        return f"{text} per MW and hour."
    change = even.price / even.price_of_the_run - 1
    way = "above" if change > 0 else "below"
    return f"{text} per MW and hour, {abs(change) * 100:,.1f} % {way} the run's."


def _swing_ends(valuation: Valuation, swing: Swing) -> tuple[str, str]:
    if swing.name == "discount_rate":
        low, high = map(share_text, valuation.discount_rates)
        return low, high
    return f"{share_text(SWING)} less", f"{share_text(SWING)} more"


def drivers(run: Result, count: int = 3) -> list[tuple[str, str]]:
    """What moves the NPV most, each with its bad case first."""
    valuation = findings_of(run).valuation
    rows = []
    for swing in valuation.swings[:count]:
        ends = zip((swing.lower, swing.higher), _swing_ends(valuation, swing), strict=True)
        (bad, bad_end), (good, good_end) = sorted(ends, key=lambda end: end[0].npv)
        text = f"At {bad_end} the NPV is {money(run, bad.npv)}"
        if bad.dscr_lowest < good.dscr_lowest:
            text += f", and the debt cover falls to {cover_text(bad.dscr_lowest)}"
        text += f". At {good_end} the NPV is {money(run, good.npv)}."
        rows.append((SWING_NAMES[swing.name], text))
    return rows


def money_cautions(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary.get("unpriced"):
        yield f"There is no price for {summary['unpriced']}, so that is left out of the revenue."
    if summary["seconds"] < YEAR_S and ("currency" in summary or "final_capacity_share" in summary):
        yield (
            f"Yearly figures are scaled up from {duration(summary['seconds'])}, "
            "as if the rest of the year were the same."
        )


def cost_cautions(run: Result) -> Iterator[str]:
    """What the NPV leaves out because a key was left at its default, and a loan that fails."""
    if (costs := run.scenario.costs) is None:
        return
    factors = costs.revenue_factors or ()
    named = factors if isinstance(factors, dict) else ()
    if idle := [name for name in named if not run.summary[name]]:
        yield idle_factors_text(idle)
    left_out = {
        "no change in prices": not costs.revenue_change_per_year and len(idle) == len(factors),
        "no downtime": costs.availability == 1,
        "no ageing": run.scenario.ageing is None,
        "no tax": not costs.tax_rate,
        "no cost for the new cells": costs.augment_years and not costs.augment_cost_per_mwh,
    }
    if texts := [text for text, holds in left_out.items() if holds]:
        listed = " and ".join(filter(None, (", ".join(texts[:-1]), texts[-1])))
        yield f"The NPV assumes {listed}."
    if costs.debt_share and not costs.debt_rate:
        yield "The loan bears no interest: costs.debt_rate is 0."
    cash = findings_of(run).valuation.cash
    if cash.debt.any() and len(short := np.flatnonzero(cash.equity_cash_flow[1:] < 0) + 1):
        years = f"{len(short)} years, first in " * (len(short) > 1) + f"year {short[0]}"
        yield f"The owner must put in more money in {years}: the cash does not cover what is due."
