"""The command line. Each command is a thin call of a public function, imported inside it."""

import gc
import sys
import warnings
from functools import cache
from typing import Annotated

import typer

from hertzbank.cli.data import ingest, inspect
from hertzbank.cli.demo import demo, init
from hertzbank.cli.plan import plan
from hertzbank.cli.report import report
from hertzbank.cli.run import run
from hertzbank.cli.size import size
from hertzbank.cli.stress import stress
from hertzbank.cli.study import study
from hertzbank.cli.sweep import sweep
from hertzbank.cli.terminal import guarded_output, show_note
from hertzbank.datasets.errors import InputError, InputWarning
from hertzbank.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (demo, init, ingest, inspect, run, plan, stress, sweep, report, size):
    app.command()(command)
app.add_typer(study, name="study")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hertzbank {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Backtest grid batteries that sell frequency reserves."""


def main() -> None:
    gc.set_threshold(100_000)  # Collecting during the imports took a fifth of a short command.
    with guarded_output(), warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        show_once = cache(show_note)  # A command may meet the same thing in many runs.
        warnings.showwarning = lambda message, *_, **__: show_once(f"warning: {message}")
        try:
            app(prog_name="hertzbank")
        except InputError as error:
            show_note(f"error: {error}")
            sys.exit(2)
