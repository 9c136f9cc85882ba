"""The command's real `main` in this process, with what a process of its own would see and show."""

import gc
import logging
import os
import sys
import warnings
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from subprocess import CompletedProcess
from tempfile import TemporaryFile
from unittest.mock import patch

_HIDDEN_BY_PYTHON = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


@contextmanager
def _captured(name, descriptor, texts):
    """By the descriptor, so that what a solver prints from C would spoil the JSON here too."""
    with TemporaryFile("w+", encoding="utf-8") as file:
        before = os.dup(descriptor)
        os.dup2(file.fileno(), descriptor)
        try:
            with (
                open(descriptor, "w", buffering=1, encoding="utf-8", closefd=False) as stream,
                patch.object(sys, name, stream),
            ):
                yield
        finally:
            os.dup2(before, descriptor)
            os.close(before)
        file.seek(0)
        texts[name] = file.read()


def run_here(words, cwd=None):
    """Like `subprocess.run`, but an exception that would print a traceback is raised."""
    from hertzbank.cli import main

    texts, status = {}, 0
    with ExitStack() as stack:
        stack.callback(gc.set_threshold, *gc.get_threshold())
        stack.enter_context(chdir(cwd or Path.cwd()))
        stack.enter_context(patch.object(sys, "argv", ["hertzbank", *words]))
        stack.enter_context(patch.object(sys, "excepthook", sys.excepthook))  # typer sets its own.
        # pytest's handlers and filters would keep logs and warnings from standard error.
        stack.enter_context(patch.object(logging.root, "handlers", []))
        stack.enter_context(warnings.catch_warnings())
        warnings.resetwarnings()
        for category in _HIDDEN_BY_PYTHON:
            warnings.simplefilter("ignore", category)
        stack.enter_context(_captured("stdout", 1, texts))
        stack.enter_context(_captured("stderr", 2, texts))
        try:
            main()
        except SystemExit as ending:
            status = ending.code or 0
    return CompletedProcess(words, status, **texts)
