"""What all commands print with: JSON, tables, messages and progress."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

_LOG_EVERY_S = 5.0
_LEAST_STEP = 1e-3  # Of the work. Less says nothing of the time that is left.
_COLOURS = {"passed": "green", "qualified": "yellow", "failed": "red"}


class _Guarded:
    """A stream that notes a failed write and goes on: typer and rich would exit in silence."""

    def __init__(self, stream: TextIO | None) -> None:
        # Python gives None for a closed descriptor. Writes to this stand-in fail as they should.
        self._stream = stream or os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
        self.failure = ""
        if hasattr(self._stream, "reconfigure"):  # A legacy code page must not crash the output.
            self._stream.reconfigure(errors="replace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            self.failure = error.strerror or str(error)
            # The rest goes nowhere, or Python would fail on it again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


@contextmanager
def guarded_output() -> Iterator[None]:
    """If output is lost, finish the work, then say so and turn a success into exit status 2."""
    output: Any = _Guarded(sys.stdout)
    notes: Any = _Guarded(sys.stderr)
    with redirect_stdout(output), redirect_stderr(notes):
        try:
            yield
        except SystemExit as ending:
            if ending.code:
                raise
        finally:
            output.flush()
            notes.flush()
            if output.failure:
                cause = f"it cannot be written ({output.failure})"
                remedy = "Send it to a disk with free space, or to a program that reads all of it."
                show_note(f"error: standard output: {cause}. {remedy}")
        if output.failure or notes.failure:
            sys.exit(2)


def print_json(fields: Mapping[str, Any]) -> None:
    print(json.dumps(fields, indent=2, allow_nan=False, default=str))


def say(text: str = "", style: str = "") -> None:
    """Print a line. Markup is off, so that users' text stays text."""
    from rich.console import Console

    Console(markup=False, highlight=False, emoji=False).print(text, style=style, soft_wrap=True)


def say_each(lines: Iterable[str]) -> None:
    for line in lines:
        say(line)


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
            left = f", about {left_s:,.0f} s left"
            can_tell = done - first[1] >= _LEAST_STEP * total
            show_note(f"{label}: {done / total:.0%}{left * can_tell}")
            shown_s = now_s

    return report


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say so if the work inside has to compile kernels first."""
    from hertzbank.kernels.jit import on_compile

    notice = "Compiling kernels for this machine. They are kept, and this takes under a minute."
    with on_compile(lambda: show_note(notice)):
        yield
