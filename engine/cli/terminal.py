"""What all commands print with: JSON, tables, messages and progress."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

_LOG_EVERY_S = 5.0
_COLOURS = {"passed": "green", "qualified": "yellow", "failed": "red"}


def print_json(fields: Mapping[str, Any]) -> None:
    print(json.dumps(fields, indent=2, allow_nan=False, default=str))


def say(text: str = "", style: str = "") -> None:
    """Print a line. Markup is off, so that users' text stays text."""
    from rich.console import Console

    Console(markup=False, highlight=False, emoji=False).print(text, style=style, soft_wrap=True)


def say_verdict(text: str, mark: str) -> None:
    say(text, f"bold {_COLOURS[mark]}")


def print_table(
    rows: Iterable[Sequence[object]], headers: Sequence[str] = (), right: Sequence[int] = ()
) -> None:
    """Print a plain table; `right` lists the columns to align right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD if headers else None, show_header=bool(headers))
    cells = [[str(cell) for cell in row] for row in rows]
    for index in range(len(headers) or max(map(len, cells), default=0)):
        header = headers[index] if headers else ""
        table.add_column(header, justify="right" if index in right else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    Console(markup=False, highlight=False, emoji=False).print(table)


def show_note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float, float], None]]:
    """Yield `report(done, total)`: a bar on a terminal, a line every few seconds in a log."""
    if not sys.stderr.isatty():
        yield _logged_progress(label)
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _logged_progress(label: str) -> Callable[[float, float], None]:
    first: tuple[float, float] | None = None
    shown_s = time.monotonic()

    def report(done: float, total: float) -> None:
        nonlocal first, shown_s
        now_s = time.monotonic()
        first = first or (now_s, done)
        if now_s - shown_s >= _LOG_EVERY_S and first[1] < done < total:
            left_s = (now_s - first[0]) * (total - done) / (done - first[1])
            show_note(f"{label}: {done / total:.0%}, about {left_s:,.0f} s left")
            shown_s = now_s

    return report


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say so if the work inside has to compile kernels first."""
    from hertzbank.kernels.jit import on_compile

    notice = "Compiling kernels for this machine. They are kept, and this takes under a minute."
    with on_compile(lambda: show_note(notice)):
        yield
