"""`hertzbank demo` and `hertzbank init`: the two ways to start."""

from pathlib import Path
from typing import Annotated

import typer

import hertzbank
from hertzbank.cli.options import JsonOption, OutOption
from hertzbank.cli.report import announce
from hertzbank.cli.terminal import compile_notice, print_json, say


def demo(out: OutOption = None, as_json: JsonOption = False) -> None:
    """Run the paper's stress case and a synthetic year. Needs no files; --out adds reports."""
    from hertzbank.analyses.demo import paper_case, synthetic_year
    from hertzbank.cli.summary import print_summary, print_timeline

    with compile_notice():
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
        say("1. The stress case of Baltputnis et al. (EEM 2023)", "bold")
        say("FRR is fully activated downward for six hours, and there are two alerts.\n")
        print_summary(results["stress_case"])
        print_timeline(results["stress_case"])
    say("2. A year of SYNTHETIC frequency, shaped like Continental Europe's", "bold")
    say("It shows how the tool works. Base no decision on it.\n")
    print_summary(results["synthetic_year"])
    say("\nNext: `hertzbank init` writes a scenario for your own battery and data.")
    if pages:
        say(f"The synthetic year's report is {pages['synthetic_year']}")
        say(f"The stress case's report is {pages['stress_case']}")
    else:
        say("To see both runs as HTML reports, add --out DIR.")


def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write it.")] = Path(
        "scenario.toml"
    ),
    as_json: JsonOption = False,
) -> None:
    """Write a commented scenario to start from."""
    hertzbank.write_template(file)
    if as_json:
        print_json({"scenario": str(file)})
    else:
        say(f"Wrote {file}. Point its data.frequency at your data, then use `hertzbank run`.")
