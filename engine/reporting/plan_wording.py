"""A plan's verdict and figures in words, for the terminal and the report alike."""

from collections.abc import Iterator

from hertzbank.analyses.plan.conflicts import Breach
from hertzbank.analyses.plan.summary import ACCOUNTS
from hertzbank.reporting.elements import Table
from hertzbank.reporting.presenter import Summary
from hertzbank.reporting.run_wording import period_text, sold_text
from hertzbank.results.plan import Plan
from hertzbank.results.verdict import counted, energy, explained_reservations

NOT_BACKTESTED = "NOT BACKTESTED: set data.frequency to see whether the schedule complies."


def battery_lines(battery: Summary, name: str = "") -> Iterator[str]:
    """What explains one battery's verdict. `name` leads each breach."""
    yield from explained_reservations(battery["backtest"] or {})
    yield from battery["reasons"]
    if battery["repairs"]:
        yield (
            f"The first plan failed its backtest. After {counted(battery['repairs'], 'repair')} "
            "it sells less before the failures, which takes hindsight of the frequency."
        )
    for breach in battery["breaches"]:
        yield f"{name}In the given schedule, {Breach(**breach)}."


def size_text(battery: Summary) -> str:
    return f"{battery['power_mw']:g} MW, {battery['energy_mwh']:g} MWh"


def figures(plan: Plan) -> Iterator[tuple[str, str]]:
    summary = plan.summary
    yield "Period", period_text(summary)
    for battery in summary["batteries"]:
        size = size_text(battery)
        yield "Battery", size if battery["name"] == "battery" else f"{battery['name']}, {size}"
        yield from ((f"  {label}", text) for label, text in operation(plan, battery))
    yield from totals(summary)


def operation(plan: Plan, battery: Summary) -> Iterator[tuple[str, str]]:
    yield "Reserves", sold_text(plan.periods.filter(battery=battery["name"]))
    if battery["given"]:
        yield "Given", battery["given"]
    ways = (f"{energy(battery[f'{way}_mwh'])} {way}" for way in ("charged", "discharged"))
    yield "Energy", ", ".join(ways)


def totals(summary: Summary) -> Iterator[tuple[str, str]]:
    yield "Net flow", f"{summary['net_flow_mwh_per_day']:,.3f} MWh a day to the grid"
    if summary["solves"]:
        gap = "unknown" if summary["gap"] is None else f"{summary['gap'] * 100:.3f} %"
        yield "Solver", f"gap {gap} over {counted(summary['solves'], 'program')}"


def sides(summary: Summary) -> list[str]:
    return [side for side in ("planned", "backtested") if summary[f"{side}_profit"] is not None]


def _money(fields: Summary, account: str, digits: int) -> list[str]:
    return [f"{fields[f'{side}_{account}']:z,.{digits}f}" for side in sides(fields)]


def accounts(summary: Summary, digits: int) -> Table:
    """Each account that is not zero. An earlier release's summary lacks some."""
    rows = [
        (label, *_money(summary, account, digits))
        for account, label in ACCOUNTS.items()
        if account == "profit" or any(summary.get(f"{side}_{account}") for side in sides(summary))
    ]
    if summary["capex"]:
        years = (summary[f"{side}_payback_years"] for side in sides(summary))
        rows.append(("Payback, years", *("never" if y is None else f"{y:.1f}" for y in years)))
    return Table("streams", (summary["currency"], *sides(summary)), rows)


def _profits(summary: Summary) -> list[str]:
    return [f"{side} profit" for side in sides(summary)]


def by_battery(summary: Summary, digits: int) -> Table:
    rows = [(each["name"], *_money(each, "profit", digits)) for each in summary["batteries"]]
    return Table("batteries", ("battery", *_profits(summary)), rows)


def by_price_scenario(summary: Summary, digits: int) -> Table:
    rows = [
        (each["name"], f"{each['probability']:g}", *_money(each, "profit", digits))
        for each in summary["price_scenarios"]
    ]
    return Table("price-scenarios", ("price scenario", "probability", *_profits(summary)), rows)
