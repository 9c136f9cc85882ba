"""The Continental products on the command line: their words in the help, and their demo."""

from typing import TYPE_CHECKING

from hertzbank.cli.terminal import say

if TYPE_CHECKING:
    from hertzbank.results.run import Result

HELP = {"--market": "FCR and FRR", "--for": "reserves.fcr_mw"}
DEMO_TITLES = {"stress_case": "stress case", "synthetic_year": "synthetic year"}


def print_demo(results: "dict[str, Result]") -> None:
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
