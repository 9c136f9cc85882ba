"""`hertzbank plan`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hertzbank
from hertzbank.cli.options import JsonOption, OutOption, SetOption
from hertzbank.cli.terminal import (
    compile_notice,
    print_json,
    print_table,
    progress,
    say,
    say_verdict,
)

if TYPE_CHECKING:
    from hertzbank.results.plan import Plan

_SIDES = ("planned", "backtested")
_MOST_DAYS = 7


def plan(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A plan file, or a scenario.")],
    out: OutOption = None,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Evaluate what is sold already; add nothing.")
    ] = False,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the most profitable market schedule, and backtest it."""
    from hertzbank.results.folder import check_folder
    from hertzbank.results.plan import Plan
    from hertzbank.scenario.scenario import split_settings

    check_folder(out, Plan, [file])
    values = split_settings(settings) | ({"plan.evaluate": True} if evaluate else {})
    with compile_notice(), progress("Planning") as report:
        result = hertzbank.plan(file, values=values, progress=report)
    if out is not None:
        result.save(out)
    if as_json:
        return print_json(result.summary)
    _print_plan(result)
    if out is not None:
        say(f"Schedules, and scenarios for `hertzbank run`, are in {out}")


def _print_plan(result: "Plan") -> None:
    from hertzbank.analyses.plan.summary import ACCOUNTS

    summary = result.summary
    _print_verdicts(summary)
    say()
    print_table(_figures(result))
    sides = [side for side in _SIDES if summary[f"{side}_profit"] is not None]
    numbers = range(1, 2 + len(sides))

    def money(fields: Mapping[str, Any], account: str) -> list[str]:
        return [f"{round(fields[f'{side}_{account}'], 2) + 0.0:,.2f}" for side in sides]

    rows = [
        (label, *money(summary, account))
        for account, label in ACCOUNTS.items()
        if account == "profit" or any(summary[f"{side}_{account}"] for side in sides)
    ]
    if summary["capex"]:
        years = (summary[f"{side}_payback_years"] for side in sides)
        rows.append(("Payback, years", *("never" if y is None else f"{y:.1f}" for y in years)))
    print_table(rows, (summary["currency"], *sides), right=numbers)
    profits = [f"{side} profit" for side in sides]
    if len(summary["batteries"]) > 1:
        rows = [(each["name"], *money(each, "profit")) for each in summary["batteries"]]
        print_table(rows, ("battery", *profits), right=numbers)
    if len(scenarios := summary["price_scenarios"]) > 1:
        rows = [(s["name"], f"{s['probability']:g}", *money(s, "profit")) for s in scenarios]
        print_table(rows, ("price scenario", "probability", *profits), right=numbers)
    if len(summary["days"]) > 1:
        _print_days(summary["days"])


def _print_verdicts(summary: Mapping[str, Any]) -> None:
    from hertzbank.analyses.plan.conflicts import Breach
    from hertzbank.results.verdict import counted, explained_reservations, headline, mark

    if summary["compliant"] is None:
        say("NOT BACKTESTED: set data.frequency to see whether the schedule complies.", "bold")
    for battery in summary["batteries"]:
        name = f"{battery['name']}: " if len(summary["batteries"]) > 1 else ""
        if backtest := battery["backtest"]:
            say_verdict(name + headline(backtest), mark(backtest))
            for line in explained_reservations(backtest):
                say(line)
        for line in battery["reasons"]:
            say(line)
        if battery["repairs"]:
            repairs = counted(battery["repairs"], "repair")
            say(
                f"The first plan failed its backtest. After {repairs} "
                "it sells less before the failures, which takes hindsight of the frequency."
            )
        for breach in battery["breaches"]:
            say(f"{name}In the given schedule, {Breach(**breach)}.")
    if summary["perfect_foresight"]:
        say("UPPER BOUND: the plan knows its one set of prices in advance (perfect foresight).")


def _figures(result: "Plan") -> Iterator[tuple[str, str]]:
    from hertzbank.reporting.run_wording import period_text, sold_text
    from hertzbank.results.verdict import counted, energy

    summary = result.summary
    yield "Period", period_text(summary)
    for battery in summary["batteries"]:
        size = f"{battery['power_mw']:g} MW, {battery['energy_mwh']:g} MWh"
        yield "Battery", size if battery["name"] == "battery" else f"{battery['name']}, {size}"
        yield "  Reserves", sold_text(result.periods.filter(battery=battery["name"]))
        if battery["given"]:
            yield "  Given", battery["given"]
        ways = (f"{energy(battery[f'{way}_mwh'])} {way}" for way in ("charged", "discharged"))
        yield "  Energy", ", ".join(ways)
    yield "Net flow", f"{summary['net_flow_mwh_per_day']:,.3f} MWh a day to the grid"
    if summary["solves"]:
        gap = "unknown" if summary["gap"] is None else f"{summary['gap'] * 100:.3f} %"
        yield "Solver", f"gap {gap} over {counted(summary['solves'], 'program')}"


def _print_days(days: Sequence[Mapping[str, Any]]) -> None:
    rows = [
        (day["date"], f"{day['net_flow_mwh']:,.3f}", f"{day['planned_profit']:,.2f}")
        for day in days[:_MOST_DAYS]
    ]
    if len(days) > _MOST_DAYS:
        rows.append((f"{len(days) - _MOST_DAYS} more", "", ""))
    print_table(rows, ("day", "net flow, MWh", "planned profit"), right=(1, 2))
