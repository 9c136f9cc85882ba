"""`hertzbank plan`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hertzbank
from hertzbank.cli.options import JsonOption, OutOption, ReportOption, SetOption
from hertzbank.cli.report import check_targets, conclude
from hertzbank.cli.terminal import compile_notice, print_table, progress, say, say_each, say_verdict

if TYPE_CHECKING:
    from hertzbank.results.plan import Plan

_MOST_DAYS = 7


def plan(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A plan file, or a scenario.")],
    out: OutOption = None,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Evaluate what is sold already; add nothing.")
    ] = False,
    settings: SetOption = None,
    as_json: JsonOption = False,
    with_report: ReportOption = False,
) -> None:
    """Find the most profitable market schedule, and backtest it."""
    from hertzbank.results.plan import Plan
    from hertzbank.scenario.scenario import split_settings

    check_targets(Plan, file, out, with_report)
    values = split_settings(settings) | ({"plan.evaluate": True} if evaluate else {})
    with compile_notice(), progress("Planning") as report:
        result = hertzbank.plan(file, values=values, progress=report)
    if out is not None:
        result.save(out)
    saved = "Schedules, and scenarios for `hertzbank run`, are in"
    conclude(result, _print_plan, out, with_report, as_json, saved)


def _print_plan(result: "Plan") -> None:
    from hertzbank.reporting import plan_wording as wording

    summary = result.summary
    _print_verdicts(result)
    say()
    print_table(wording.figures(result))
    tables = [wording.accounts(summary, 2)]
    if len(summary["batteries"]) > 1:
        tables.append(wording.by_battery(summary, 2))
    if len(summary["price_scenarios"]) > 1:
        tables.append(wording.by_price_scenario(summary, 2))
    for table in tables:
        print_table(table.rows, table.headers, right=range(1, len(table.headers)))
    if len(summary["days"]) > 1:
        _print_days(summary["days"])


def _print_verdicts(result: "Plan") -> None:
    from hertzbank.reporting import plan_wording as wording
    from hertzbank.results.findings import findings_of
    from hertzbank.results.labels import explained_labels
    from hertzbank.results.verdict import headline, mark

    if result.compliant is None:
        say(wording.NOT_BACKTESTED, "bold")
    for battery in (batteries := result.summary["batteries"]):
        name = f"{battery['name']}: " if len(batteries) > 1 else ""
        if backtest := battery["backtest"]:
            say_verdict(name + headline(backtest), mark(backtest))
        say_each(wording.battery_lines(battery, name))
    say_each(explained_labels(findings_of(result).labels))


def _print_days(days: Sequence[Mapping[str, Any]]) -> None:
    rows = [
        (day["date"], f"{day['net_flow_mwh']:,.3f}", f"{day['planned_profit']:,.2f}")
        for day in days[:_MOST_DAYS]
    ]
    if len(days) > _MOST_DAYS:
        rows.append((f"{len(days) - _MOST_DAYS} more", "", ""))
    print_table(rows, ("day", "net flow, MWh", "planned profit"), right=(1, 2))
