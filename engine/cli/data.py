"""`ingest` and `inspect`."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import hertzbank
from hertzbank.cli import terminal
from hertzbank.cli.options import JsonOption
from hertzbank.cli.terminal import print_table, say
from hertzbank.cli.understood import show_understood
from hertzbank.datasets.options import parse_where

if TYPE_CHECKING:
    import polars as pl

    from hertzbank.analyses.inspect import Inspection
    from hertzbank.datasets.options import Kind
    from hertzbank.datasets.prices.survey import PriceInspection

_LONGEST = 5
_ORDERS = {"dmy": "day first", "mdy": "month first"}


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Where a file does not tell")


_Timezone = Annotated[str | None, _option("ZONE", "Of stamps with no offset.")]
_MinusColumn = Annotated[str | None, _option("NAME", "To subtract, such as downward activation.")]
_Where = Annotated[list[str] | None, _option("COLUMN=VALUE", "Read only such rows; repeatable.")]
_Stamps = Annotated[str | None, _option("start|end", "Which end of its row's time a stamp is.")]
_Date = Annotated[str | None, _option("DATE|name", "Of rows that have only a time of day.")]
_DateOrder = Annotated[str | None, _option("dmy|mdy", "Of dates like 01/02/2025.")]
_TIMES = "The stamps; or the date and the time, or their parts."


def _names(options: list[str] | None) -> list[str]:
    return [name for names in options or () for name in names.split(",")]


def ingest(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Files, folders, globs or archives.")
    ],
    to: Annotated[
        str | None, typer.Option(metavar="STORE", help="The store's folder; made if new.")
    ] = None,
    kind: Annotated[str | None, _option("frequency|activation", "What the files hold.")] = None,
    timezone: _Timezone = None,
    time_columns: Annotated[list[str] | None, _option("NAME[,NAME...]", _TIMES)] = None,
    value_column: Annotated[str | None, _option("NAME", "By header, or by number from 1.")] = None,
    unit: Annotated[
        str | None,
        _option("NAME", "hz, deviation_hz, deviation_mhz; share, percent, MW, kW, MWh or kWh."),
    ] = None,
    minus_column: _MinusColumn = None,
    where: _Where = None,
    stamps: _Stamps = None,
    date: _Date = None,
    date_order: _DateOrder = None,
    full_mw: Annotated[float | None, _option("MW", "The MW of full activation.")] = None,
    nominal_hz: Annotated[float, _option("HZ", "The grid's nominal frequency.")] = 50.0,
    replace: Annotated[
        bool, typer.Option("--replace", help="Where a file and the store disagree, take the file.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the files are read, and write nothing.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Add frequency or activation files to a store, and report their quality."""
    with terminal.progress("Ingesting") as report:
        result = hertzbank.ingest(
            files,
            to,
            kind=cast("Kind | None", kind),
            timezone=timezone,
            time_columns=_names(time_columns),
            value_column=value_column,
            unit=unit,
            date_order=date_order,
            full_mw=full_mw,
            nominal_hz=nominal_hz,
            minus_column=minus_column,
            stamps=stamps,
            date=date,
            where=parse_where(where or ()),
            replace=replace,
            dry_run=dry_run,
            progress=report,
        )
    if as_json:
        return terminal.print_json(result.to_dict())
    summary = result.summary
    if dry_run:
        show_understood(result.understood, summary["unit"])
        _show_files(result.files, only_counts=True)
        say("\nAll files together. Nothing was written.", "bold")
        return print_table(_overview(summary))
    changes = [
        f"{summary[key + '_seconds']:,} s {key}"
        for key in ("added", "replaced")
        if summary[key + "_seconds"]
    ]
    say(f"{to}: {', '.join(changes) or 'nothing new'}.", "bold")
    _show_files(result.files)
    say("\nThe store now", "bold")
    print_table(_overview(summary))


def inspect(
    store: Annotated[
        str, typer.Argument(metavar="STORE", help="A store, a data file or a file of prices.")
    ],
    product: Annotated[str | None, _option("KEY", "Of prices: their key, such as fcr.")] = None,
    area: Annotated[str | None, _option("CODE", "Of prices, such as DE.")] = None,
    currency: Annotated[str | None, _option("CODE", "Of prices.")] = None,
    column: Annotated[str | None, _option("NAME", "Of prices.")] = None,
    unit: Annotated[str | None, _option("UNIT", "Of prices, such as EUR/MWh.")] = None,
    timezone: _Timezone = None,
    time_column: Annotated[list[str] | None, _option("NAME[,NAME...]", _TIMES)] = None,
    minus_column: _MinusColumn = None,
    where: _Where = None,
    stamps: _Stamps = None,
    date: _Date = None,
    date_order: _DateOrder = None,
    as_json: JsonOption = False,
) -> None:
    """Show a store's period, gaps, extremes and alerts; or how a file of prices is read.

    For how a file of frequency or activation is read, see ingest --dry-run.
    """
    keys: dict[str, Any] = {"column": column, "unit": unit, "time_column": _names(time_column)}
    keys |= {"minus_column": minus_column, "where": parse_where(where or ()), "stamps": stamps}
    keys |= {"timezone": timezone, "date": date, "date_order": date_order}
    given = {key: value for key, value in keys.items() if value}
    source = hertzbank.PriceFile(file=store, **given) if given else store
    with terminal.compile_notice(), terminal.progress("Inspecting") as report:
        result = hertzbank.inspect(source, report, product=product, area=area, currency=currency)
    if as_json:
        return terminal.print_json(result.to_dict())
    if result.summary["kind"] == "prices":
        return _show_prices(result)
    say(store, "bold")
    print_table(_overview(result.summary))
    _show_months(result)
    _show_spans("Gaps", result.gaps)
    if result.alerts is not None:
        _show_spans("Frozen for a minute or more", result.frozen)
        _show_alerts(result.alerts, result.summary)


def _show_prices(result: "PriceInspection") -> None:
    summary = result.summary
    show_understood(result.understood, summary.get("unit") or "as in the file")
    if summary["undecided"]:
        print_table([(name,) for name in summary["series"]], ("Series in the file",))
        return say(f"No series is chosen: {summary['undecided']}", "bold")
    say("\nAll prices", "bold")
    print_table(_overview(summary))
    _show_spans("Gaps", result.gaps)
    _show_spans("Frozen for a day or more", result.frozen)


def _show_files(files: "pl.DataFrame", only_counts: bool = False) -> None:
    """Files that were read alike are shown together."""
    from hertzbank.datasets.series.file_report import COUNTS
    from hertzbank.datasets.series.units import NAMES

    groups = defaultdict(list)
    for file in files.to_dicts():
        groups[file["layout"], file["timezone"], file["unit"], file["step_s"]].append(file)
    for (layout, zone, unit, step_s), group in groups.items():
        more = f" and {len(group) - 1:,} more" if group[1:] else ""
        say(f"\n{group[0]['file']}{more}", "bold")
        start, end = min(file["start"] for file in group), max(file["end"] for file in group)
        rows = [("Layout", layout), ("Time zone", zone), ("Unit", NAMES[unit])]
        rows += [("Step", f"{step_s:g} s"), ("Period", f"{_time(start)} to {_time(end)} UTC")]
        if orders := {file["date_order"] for file in group} - {None}:
            rows.append(("Dates", " and ".join(_ORDERS[order] for order in sorted(orders))))
        rows = [row for row in rows if row[0] == "Period" or not only_counts]
        rows += [("Rows", f"{sum(file['rows'] for file in group):,}")]
        for name, (label, rule) in COUNTS.items():
            if count := sum(file[name] for file in group):
                rows.append((label, f"{count:,} ({rule})"))
        print_table(rows)


def _time(time: object) -> str:
    return str(time)[:19].replace("T", " ")


def _value(value: float | None, unit: str) -> str:
    return (
        "no data"
        if value is None
        else f"{value:,.{1 if unit == 'MW' else 2 if '/' in unit else 4}f}"
    )


def _percent(part: int, whole: int) -> str:
    """Never 0 or 100 % unless it is exactly so."""
    percent = 100 * part / whole
    return f"{min(max(percent, 0.01), 99.99) if 0 < part < whole else percent:.2f} %"


def _overview(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    unit, seconds, missing_s = summary["unit"] or "", summary["seconds"], summary["missing_seconds"]
    field = "price" if summary["kind"] == "prices" else unit.lower()
    rows = [
        ("Holds", ("SYNTHETIC " if summary.get("synthetic") else "") + summary["kind"]),
        ("Period", f"{_time(summary['start'])} to {_time(summary['end'])} UTC, {seconds:,} s"),
        ("Missing", f"{missing_s:,} s ({_percent(missing_s, seconds)})" if missing_s else "none"),
    ]
    for label, name in (("Mean", "mean"), ("Lowest", "min"), ("Highest", "max")):
        when = f" at {_time(summary[f'{name}_time'])}" if summary.get(f"{name}_time") else ""
        rows.append((label, f"{_value(summary[f'{name}_{field}'], unit)} {unit}{when}"))
    return rows


def _show_months(result: "Inspection") -> None:
    unit = result.summary["unit"]
    rows = [
        (
            month,
            _percent(seconds - missing_s, seconds),
            f"{missing_s:,}",
            *(_value(value, unit) for value in values),
        )
        for month, seconds, missing_s, *values in result.months.rows()
    ]
    names = [f"{name}, {unit}" for name in ("Mean", "Lowest", "Highest")]
    print_table(rows, ("UTC month", "Measured", "Missing, s", *names), right=range(1, 6))


def _show_spans(title: str, spans: "pl.DataFrame") -> None:
    from hertzbank.datasets.time.utc import duration

    shown = ", the longest" if spans.height > _LONGEST else ""
    say(f"{title}: {spans.height or 'none'}{shown}", "bold")
    if spans.height:
        longest = spans.head(_LONGEST).rows()
        rows = [(_time(start), _time(end), duration(seconds)) for start, end, seconds in longest]
        print_table(rows, ("From, UTC", "To", "Length"), right=(2,))


def _show_alerts(alerts: "pl.DataFrame", summary: Mapping[str, Any]) -> None:
    say(f"Alerts by the Continental European rule: {alerts.height or 'none'}", "bold")
    if missing_s := summary["missing_seconds"]:
        say(f"Nothing is known of the {missing_s:,} missing seconds: they may hide alerts.")
    if alerts.height:
        rows = [
            (_time(start), _time(end), f"{seconds:,} s", f"{peak_mhz:+.0f} mHz")
            for start, end, seconds, peak_mhz in alerts.rows()
        ]
        print_table(rows, ("From, UTC", "To", "Length", "Peak"), right=(2, 3))
