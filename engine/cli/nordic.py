"""The Nordic products on the command line: their words in the help, and their demo."""

from typing import TYPE_CHECKING

from hertzbank.cli.terminal import print_table, say

if TYPE_CHECKING:
    from hertzbank.results.run import Result

HELP = {
    "--market": "the Nordic FCR-N and FCR-D",
    "--for": "a Nordic reserve",
    "--available-share": "Nordic products: the least share out of alert-state management.",
}
DEMO_TITLES = {"fcr_n_test": "FCR-N test", "fcr_d_up_test": "FCR-D up test"}


def print_demo(results: "dict[str, Result]") -> None:
    from hertzbank.analyses.demo.nordic import STEPS
    from hertzbank.cli.summary import print_summary

    for number, (name, result) in enumerate(results.items(), start=1):
        say(f"{number}. The Nordic operators' {DEMO_TITLES[name]} of energy management", "bold")
        say("NEM and AEM are normal-state and alert-state energy management.\n")
        print_summary(result)
        trace = result.trace()
        product = name.removesuffix("_test")
        rows = []
        for level_mhz, end_s in STEPS[name]:
            last = trace.row(end_s - 1, named=True)
            states = ("on" if last[f"{product}_{state}"] else "off" for state in ("nem", "aem"))
            rows.append((f"{level_mhz:+}", f"{end_s:,}", *states, f"{last['soc_mwh']:.4f}"))
        headers = "deviation, mHz", "until second", "NEM then", "AEM then", "MWh then"
        print_table(rows, headers, right=(0, 1, 4))
    say("Next: `hertzbank init --market nordic` writes a scenario for your own battery and data.")
