"""`hertzbank study`: the power-system studies."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hertzbank
from hertzbank.cli.options import JsonOption, OutOption
from hertzbank.cli.terminal import compile_notice, print_json, print_table, progress, say, show_note

if TYPE_CHECKING:
    import polars as pl

    from hertzbank.studies import StudyResult

study = typer.Typer(no_args_is_help=True, help="Study a system's need for reserve, and its cost.")
FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="The study's TOML file.")]

Columns = Mapping[str, tuple[str, int]]  # A column's label and its decimals.
_BATTERY = {"fcr_mw": ("FCR MW", 1), "power_mw": ("power MW", 1), "energy_mwh": ("energy MWh", 1)}
_LER_BATTERY = {key if key == "fcr_mw" else f"ler_{key}": form for key, form in _BATTERY.items()}
_PLANT = {
    "output_mw": ("output\nMW", 2),
    "reserve_mw": ("reserve\nMW", 2),
    "energy_price": ("energy\nprice", 2),
    "reserve_price": ("reserve\nprice", 3),
    "out_of_merit_price": ("out-of-merit\nprice", 3),
    "benefit": ("benefit", 2),
}
_MERIT = {"price": ("price", 3), "reserve_mw": ("offered MW", 2), "accepted_mw": ("accepted MW", 2)}
_CASE = {
    "payment": ("payment", 2),
    "benefit": ("benefit", 2),
    "clearing_price": ("reserve\nprice", 3),
    "clearing_price_with_battery": ("with\nbattery", 3),
}
_SYSTEM = {
    "consumer_payment": ("consumers pay", 0),
    "generation_cost": ("generation cost", 0),
    "generation_surplus": ("generation surplus", 0),
    "congestion_surplus": ("congestion surplus", 0),
    "redispatch_cost": ("redispatch cost", 0),
    "market_curtailment_mwh": ("curtailed in the market, MWh", 1),
    "redispatch_curtailment_mwh": ("curtailed in redispatch, MWh", 1),
    "market_lost_load_mwh": ("load lost in the market, MWh", 1),
    "redispatch_lost_load_mwh": ("load lost in redispatch, MWh", 1),
    "reserve_deficit_mw": ("mean reserve deficit, MW", 1),
}
_ZONE = {
    "mean_price": ("mean price", 2),
    "net_export_mwh": ("net export, MWh", 1),
    "generation_surplus": ("generation surplus", 0),
    "redispatch_cost": ("redispatch cost", 0),
}


@study.command()
def requirement(file: FileArgument, out: OutOption = None, as_json: JsonOption = False) -> None:
    """Each area's reserve requirement and deficit, and the battery that closes it."""
    with compile_notice(), progress("Sizing batteries") as report:
        result = hertzbank.studies.requirement(file, report)
    _finish(result, _show_requirement, out, as_json)


@study.command()
def pricing(file: FileArgument, out: OutOption = None, as_json: JsonOption = False) -> None:
    """What reserve from power plants costs, and where a battery falls among them."""
    _finish(hertzbank.studies.pricing(file), _show_pricing, out, as_json)


@study.command()
def zonal(file: FileArgument, out: OutOption = None, as_json: JsonOption = False) -> None:
    """A zonal day-ahead market and redispatch, without and with a battery for the reserve."""
    with progress("Clearing the market") as report:
        result = hertzbank.studies.zonal(file, report)
    _finish(result, _show_zonal, out, as_json)


def _finish(
    result: "StudyResult", show: Callable[["StudyResult"], None], out: Path | None, as_json: bool
) -> None:
    if out:
        result.save(out)
    if as_json:
        print_json(result.summary)
    else:
        if result.title:
            say(result.title + "\n", style="bold")
        show(result)
    if out:
        show_note(f"Written to {out}")


def _number(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def _print(heading: str, table: "pl.DataFrame", labels: Sequence[str], columns: Columns) -> None:
    """A row for each of the table's; columns with no values are left out."""
    if table.is_empty():
        return
    shown = {key: form for key, form in columns.items() if key in table and table[key].count()}
    rows = [
        [*(row[key] for key in labels), *(_number(row[key], shown[key][1]) for key in shown)]
        for row in table.to_dicts()
    ]
    _print_rows(heading, rows, labels, [label for label, _ in shown.values()])


def _print_across(
    heading: str, table: "pl.DataFrame", across: str, down: str | None, columns: Columns
) -> None:
    """The values of `across` side by side, in a row for each column and each value of `down`."""
    sides = table[across].unique(maintain_order=True).to_list()
    rows: list[list[Any]] = []
    for key, (label, decimals) in columns.items():
        cells: dict[Any, dict[Any, str]] = {}
        for row in table.drop_nulls(key).to_dicts():
            line = cells.setdefault(row[down] if down else "", {})
            line[row[across]] = _number(row[key], decimals)
        for index, (name, values) in enumerate(cells.items()):
            names = ["" if index else label, name] if down else [label]
            rows.append([*names, *(values.get(side, "") for side in sides)])
    _print_rows(heading, rows, ["", down] if down else [""], sides)


def _print_rows(
    heading: str, rows: list[list[Any]], labels: Sequence[str], numbers: Sequence[str]
) -> None:
    say(heading, style="bold")
    print_table(rows, [*labels, *numbers], right=range(len(labels), len(labels) + len(numbers)))


def _show_requirement(result: "StudyResult") -> None:
    columns = {f"{word}_mw": (word, 1) for word in ("required", "available", "deficit")}
    _print_across("Primary reserve, MW", result.tables["areas"], "scheme", "area", columns)
    batteries = result.tables["batteries"]
    if batteries.is_empty():
        return
    heading = "Batteries at the LER power rating and the static bound"
    _print(heading, batteries, ["scheme", "area"], _LER_BATTERY)
    proven = batteries.filter(passes_stress=True)
    heading = "The smallest found that pass the stress test"
    _print(heading, proven, ["scheme", "area", "strategy"], _BATTERY)
    say(f"Scenarios, written by --out: {', '.join(result.scenarios)}")


def _show_pricing(result: "StudyResult") -> None:
    tables, money = result.tables, result.currency
    say(f"Money is in {money} an hour; prices are per MWh, or per MW of reserve and hour.\n")
    for case in tables["cases"].to_dicts():
        own = {"case": case["case"], "objective": case["objective"]}
        heading = f"{case['case']}, {case['objective']}"
        _print(heading, tables["plants"].filter(**own), ["plant"], _PLANT)
        if "battery_rank" in case:
            order = tables["merit_order"].filter(**own)
            _print(f"{heading}: reserve merit order", order, ["rank", "name"], _MERIT)
    _print("All plants together", tables["cases"], ["case", "objective"], _CASE)
    if (lines := tables["lines"]).height:
        flows = {"flow_mw": ("flow MW", 2), "limit_mw": ("limit MW", 2)}
        limited = lines.drop_nulls("limit_mw")
        _print("Lines with a limit", limited, ["case", "objective", "line"], flows)
    if (curve := tables["benefit_curve"]).height:
        for (objective, line), part in curve.group_by("objective", "line", maintain_order=True):
            heading = f"{objective}: each plant's benefit against the limit of {line}"
            _print_across(heading, part, "plant", "limit_mw", {"benefit": ("benefit", 2)})
    _print("Best offers at given prices", tables["offers"], ["plant"], _PLANT)


def _show_zonal(result: "StudyResult") -> None:
    schemes, zones = result.tables["schemes"], result.tables["zones"]
    hours = result.tables["zone_hours"].height // zones.height
    say(f"Sums over {hours:,} h. Money is in {result.currency}, and prices are per MWh.\n")
    for battery in schemes["battery"].unique(maintain_order=True):
        heading = "With the battery" if battery else "Without a battery"
        _print_across(heading, schemes.filter(battery=battery), "scheme", None, _SYSTEM)
        _print_across(f"{heading}, by zone", zones.filter(battery=battery), "scheme", "zone", _ZONE)
