"""The Nordic products' states and their cost in words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hertzbank.reporting.elements import Table
from hertzbank.results.findings import findings_of
from hertzbank.results.joined_fields import unpriced_products
from hertzbank.results.run import Result
from hertzbank.results.verdict import duration, energy, percent
from hertzbank.scenario.nordic import NordicProducts

STATES = {
    f"{product}_{state}": f"{name} in {state.upper()}"
    for product, name in NordicProducts.products.items()
    for state in ("nem", "aem")
}
NO_PENALTIES = (
    "Seconds in AEM earn no capacity payment. No penalty is counted beyond that: no source for one "
    "was found."
)
NO_PREQUALIFICATION = "A result is no prequalification: the battery follows its set-point at once."


def sold_products(run: Result) -> dict[str, str]:
    if not findings_of(run).market.nordic:
        return {}
    peak_mw = findings_of(run).market.peak_mw
    return {
        product: name
        for product, name in NordicProducts.products.items()
        if peak_mw(f"{product}_mw")
    }


def availability(summary: Mapping[str, Any]) -> list[str]:
    if (share := summary.get("available_share")) is None:
        return []
    if share == 1:
        return ["It was available throughout: it never entered alert-state management (AEM)."]
    return [
        f"It was available for {percent(share)} of the capacity and time sold. The rest it spent "
        "in alert-state management (AEM), which counts as not providing the reserve."
    ]


def overfilled(run: Result) -> list[str]:
    """Why FCR-D alone can fall short with the very energy that makes it eligible."""
    if run.compliant or not (nordic := findings_of(run).market.nordic):
        return []
    battery, lines = run.scenario.battery, []
    fading_h = nordic.fcr_d_nem_rate * nordic.window_seconds / 3600
    usable_mwh = (battery.soc_max - battery.soc_min) * battery.energy_mwh
    for product in ("fcr_d_up", "fcr_d_down"):
        mwh = findings_of(run).market.peak_mw(f"{product}_mw") * (
            nordic.fcr_d_nem_off_minutes / 60 + fading_h
        )
        if usable_mwh < mwh:
            lines.append(
                f"NEM of {NordicProducts.products[product]} can drive this battery into its other "
                "limit, and "
                f"what is cut counts as not delivered. {energy(mwh)} between the limits avoid that."
            )
    return lines


def states(run: Result) -> Table:
    """A row for each product that is sold."""
    summary, rows = run.summary, []
    money = [f"Lost in AEM, {summary['currency']}"] if "currency" in summary else []
    for product, name in sold_products(run).items():
        sold_s = int(run.periods.filter(pl.col(f"{product}_mw") > 0)["seconds"].to_numpy().sum())
        times_s = (summary[f"{product}_{state}_seconds"] for state in ("nem", "aem"))
        cells = [
            f"{duration(each)} ({each / sold_s * 100:.3g} %)" if each else "never"
            for each in times_s
        ]
        is_priced = getattr(run.scenario.prices, product, None) is not None
        lost = [
            f"{summary[f'{product}_lost_revenue']:z,.2f}" if is_priced else "no price"
            for _ in money
        ]
        rows.append([name, duration(sold_s), *cells, *lost])
    return Table("states", ["Product", "Sold for", "In NEM", "In AEM", *money], rows)


def nem_cost(summary: Mapping[str, Any]) -> str:
    net_mwh = summary["nem_energy_mwh"]
    text = f"{energy(abs(net_mwh))} {'discharged' if net_mwh > 0 else 'charged'} on balance"
    if not summary["compliant"]:
        text += " as requested, before any shortfall"
    if "currency" not in summary or "imbalance" in unpriced_products(summary):
        return text
    earned = summary["nem_energy_revenue"]
    verb = "earned" if earned > 0 else "cost"
    return f"{text}, which {verb} {abs(earned):,.2f} {summary['currency']} as an imbalance"


def endurance(summary: Mapping[str, Any]) -> str:
    minutes = {way: summary[f"endurance_{way}_minutes"] for way in ("up", "down")}
    ways = [f"{each:,.10g} min {way}ward" for way, each in minutes.items() if each is not None]
    if not any(minutes.values()) and ways:
        return "Endurance: none. At battery.soc_initial the unit is in alert-state management."
    if not ways:
        return "Full activation from the initial SOC never leads to alert-state management."
    return (
        f"Endurance: {' and '.join(ways)}, at full activation from the initial SOC until "
        "alert-state management starts."
    )
