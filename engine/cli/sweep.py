"""`hertzbank sweep`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import hertzbank
from hertzbank.cli.options import (
    JsonOption,
    ReportOption,
    ScenarioArgument,
    SetOption,
    ThreadsOption,
)
from hertzbank.cli.report import announce, check_targets
from hertzbank.cli.terminal import compile_notice, print_json, print_table, progress, say, show_note
from hertzbank.datasets.errors import warn

if TYPE_CHECKING:
    import polars as pl

_ROWS_SHOWN = 12


class Period(StrEnum):
    year = "year"
    month = "month"


def sweep(
    scenario_file: ScenarioArgument,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES", help="a,b,c or start:stop:step, stop included; repeatable."
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Save here. An interrupted sweep goes on from it.")
    ],
    by: Annotated[
        list[Period] | None, typer.Option(help="Also write results by UTC period; repeatable.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Also write each table as CSV.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard the sweep in the folder; start again.")
    ] = False,
    threads: ThreadsOption = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    with_report: ReportOption = False,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Backtest every combination of some keys' values."""
    import polars as pl

    from hertzbank.analyses.sweep.batches import Runner
    from hertzbank.analyses.sweep.grid import make_grid
    from hertzbank.analyses.sweep.sweep import Sweep
    from hertzbank.analyses.sweep.values import parse_vary
    from hertzbank.results.sweep import SweepResult, sweep_summary
    from hertzbank.results.sweep_verdicts import with_reservation
    from hertzbank.scenario.scenario import open_scenario, parse_settings

    varied = parse_vary(vary)
    grid = make_grid(varied).anchored(scenario_file.absolute().parent)
    values = parse_settings(settings)
    for key in sorted(values.keys() & varied.keys()):
        warn(f"{key} is both set and varied. The values of --vary are used.")
    scenario = open_scenario(scenario_file, varied, values)
    check_targets(SweepResult, scenario_file, out, with_report)
    try:
        with compile_notice(), progress("Sweep") as report:
            job = Sweep(Runner(scenario), grid, threads, scheduler, report)
            job.run_into(out, by or (), overwrite, csv)
    except KeyboardInterrupt:
        show_note("Interrupted. The same command goes on from what has been saved.")
        raise typer.Exit(130) from None
    results = pl.scan_parquet(table := out / "results.parquet", glob=False)
    fields = {**sweep_summary(results), "resumed": job.resumed}
    page = hertzbank.report(out) if with_report else None
    if as_json:
        print_json({**fields, "with_reservation": with_reservation(results), "results": str(table)})
    else:
        _print_outcome(fields, results, list(varied))
        say(f"Results are in {table}")
    announce(page, as_json)


def _print_outcome(counts: dict[str, int], results: "pl.LazyFrame", varied: list[str]) -> None:
    import polars as pl

    from hertzbank.families.registry import family_of_rows
    from hertzbank.reporting.presenter import presenter_for
    from hertzbank.results.labels import explained_in_rows
    from hertzbank.results.sweep_verdicts import counted_reservations, verdict_words
    from hertzbank.results.verdict import counted, energy

    text = f"{counted(counts['combinations'], 'combination')}: {counts['compliant']:,} compliant"
    text += f"{counted_reservations(results)}, {counts['not_compliant']:,} not"
    say(text + (f", {counts['errors']:,} not valid" if counts["errors"] else ""), "bold")
    if counts["errors"] < counts["combinations"]:
        data = results.select(pl.col("synthetic").any(), pl.col("missing_share").max()).collect()
        synthetic, missing_share = data.row(0)
        if synthetic:
            say("The data are SYNTHETIC.")
        for line in explained_in_rows(results):
            say(line)
        if missing_share:
            say(f"{missing_share * 100:.3g} % of the data are missing, and were filled in.")
    if counts["resumed"]:
        say(f"{counts['resumed']:,} had been saved before, and were not run again.")
    family = family_of_rows(results)
    own = presenter_for(family).sweep_columns()
    if family.trades:
        work = "traded,\nMWh"
        work_mwh = pl.col("intraday_bought_mwh") + pl.col("intraday_sold_mwh")
    else:
        work = "discharged,\nMWh"
        work_mwh = pl.col("discharged_mwh")
    first = (
        results.head(_ROWS_SHOWN)
        .with_columns(work_mwh.alias(work), verdict_words(results))
        .collect()
    )
    last = next(name for name in ("npv", "net_revenue", work) if name in first.columns)
    rows = []
    for row in first.iter_rows(named=True):
        figures = ["error"]  # The table leaves the rest of the row empty.
        if row["error"] is None:
            figures = [row["compliant"], energy(row["shortfall_mwh"])]
            figures += [*(cell(row) for cell in own.values()), f"{row[last]:z,.0f}"]
        rows.append([*(str(row[key]).removesuffix(".0") for key in varied), *figures])
    headers = [key.partition(".")[2].replace("_", "\n") for key in varied]
    headers += ["complies", "shortfall", *own, last]
    print_table(rows, headers, right=range(len(headers)))
    if (more := counts["combinations"] - len(first)) > 0:
        say(f"… and {more:,} more.")
