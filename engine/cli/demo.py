"""`hertzbank demo` and `hertzbank init`: the two ways to start."""

from pathlib import Path
from typing import Annotated

import typer

import hertzbank
from hertzbank.cli.options import JsonOption, MarketOption, OutOption
from hertzbank.cli.report import announce
from hertzbank.cli.terminal import compile_notice, print_json, say
from hertzbank.datasets.errors import InputError


def demo(
    out: OutOption = None, as_json: JsonOption = False, market: MarketOption = "continental"
) -> None:
    """Run the paper's stress case and a synthetic year. Needs no files; --out adds reports."""
    from hertzbank.families.registry import FAMILIES, family_module

    family = FAMILIES[market]
    runs = family_module("hertzbank.analyses.demo", family)
    words = family_module("hertzbank.cli", family)
    if runs is None or words is None:
        remedy = f"`hertzbank init --market {market}` writes a scenario to start from."
        raise InputError("--market", f"there is no demo of the {family.title} products", remedy)
    with compile_notice():
        results = runs.demo_runs()
        pages = {}
        for name, result in results.items() if out else ():
            result.save(Path(out or "") / name)
            pages[name] = hertzbank.report(result, Path(out or "") / name)
        if as_json:
            print_json({name: result.summary for name, result in results.items()})
            for page in pages.values():
                announce(page, as_json)
            return
        words.print_demo(results)
    for name, page in reversed(pages.items()):
        say(f"The {words.DEMO_TITLES[name]}'s report is {page}")
    if not pages:
        say("To see both runs as HTML reports, add --out DIR.")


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
