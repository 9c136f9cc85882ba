"""`hertzbank demo` and `hertzbank init`: the two ways to start."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import hertzbank
from hertzbank.cli.options import JsonOption, OutOption
from hertzbank.cli.report import announce
from hertzbank.cli.terminal import compile_notice, print_json, print_table, say

if TYPE_CHECKING:
    from hertzbank.results.run import Result

_TITLES = {
    "stress_case": "stress case",
    "synthetic_year": "synthetic year",
    "fcr_n_test": "FCR-N test",
    "fcr_d_up_test": "FCR-D up test",
}


MarketOption = Annotated[
    Literal["continental", "nordic"],
    typer.Option(case_sensitive=False, help="FCR and FRR, or the Nordic FCR-N and FCR-D."),
]


def demo(
    out: OutOption = None, as_json: JsonOption = False, market: MarketOption = "continental"
) -> None:
    """Run the paper's stress case and a synthetic year. Needs no files; --out adds reports."""
    from hertzbank.analyses.demo.continental import (
        NORDIC_STEPS,
        nordic_test,
        paper_case,
        synthetic_year,
    )

    with compile_notice():
        if market == "nordic":
            results = {name: nordic_test(name) for name in NORDIC_STEPS}
        else:
            results = {"stress_case": paper_case(), "synthetic_year": synthetic_year()}
        pages = {}
        for name, result in results.items() if out else ():
            result.save(Path(out or "") / name)
            pages[name] = hertzbank.report(result, Path(out or "") / name)
        if as_json:
            print_json({name: result.summary for name, result in results.items()})
            for page in pages.values():
                announce(page, as_json)
            return
        (_print_nordic if market == "nordic" else _print_continental)(results)
    for name, page in reversed(pages.items()):
        say(f"The {_TITLES[name]}'s report is {page}")
    if not pages:
        say("To see both runs as HTML reports, add --out DIR.")


def _print_continental(results: "dict[str, Result]") -> None:
    from hertzbank.cli.summary import print_summary, print_timeline

    say("1. The stress case of Baltputnis et al. (EEM 2023)", "bold")
    say("FRR is fully activated downward for six hours, and there are two alerts.\n")
    print_summary(results["stress_case"])
    print_timeline(results["stress_case"])
    say("2. A year of SYNTHETIC frequency, shaped like Continental Europe's", "bold")
    say("It shows how the tool works. Base no decision on it.\n")
    print_summary(results["synthetic_year"])
    say("\nNext: `hertzbank init` writes a scenario for your own battery and data.")
    say("For FCR-N and FCR-D, add --market nordic to `demo` or `init`.")


def _print_nordic(results: "dict[str, Result]") -> None:
    from hertzbank.analyses.demo.continental import NORDIC_STEPS
    from hertzbank.cli.summary import print_summary

    for number, (name, result) in enumerate(results.items(), start=1):
        say(f"{number}. The Nordic operators' {_TITLES[name]} of energy management", "bold")
        say("NEM and AEM are normal-state and alert-state energy management.\n")
        print_summary(result)
        trace, product, rows = result.trace(), name.removesuffix("_test"), []
        for level_mhz, end_s in NORDIC_STEPS[name]:
            last = trace.row(end_s - 1, named=True)
            states = ("on" if last[f"{product}_{state}"] else "off" for state in ("nem", "aem"))
            rows.append((f"{level_mhz:+}", f"{end_s:,}", *states, f"{last['soc_mwh']:.4f}"))
        headers = "deviation, mHz", "until second", "NEM then", "AEM then", "MWh then"
        print_table(rows, headers, right=(0, 1, 4))
    say("Next: `hertzbank init --market nordic` writes a scenario for your own battery and data.")


def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write it.")] = Path(
        "scenario.toml"
    ),
    as_json: JsonOption = False,
    market: MarketOption = "continental",
) -> None:
    """Write a commented scenario to start from."""
    hertzbank.write_template(file, market=market)
    if as_json:
        print_json({"scenario": str(file)})
    else:
        say(f"Wrote {file}. Point its data.frequency at your data, then use `hertzbank run`.")
