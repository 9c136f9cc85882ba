"""`open_result`: any saved result, back from its folder."""

from pathlib import Path
from typing import Any

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables.text import decoding, reading
from hertzbank.results.files import SAVE_AGAIN, Saved
from hertzbank.results.folder import AnyResult, Folder, listed
from hertzbank.results.plan import Plan
from hertzbank.results.run import Result
from hertzbank.results.size import SizeResult
from hertzbank.results.stress import StressResult
from hertzbank.results.study import StudyResult
from hertzbank.results.swap import settle
from hertzbank.results.sweep import SweepResult

KINDS: dict[str, type[AnyResult]] = {
    kind._KIND: kind for kind in (Result, SweepResult, SizeResult, StressResult, Plan, StudyResult)
}
_COMMANDS = "Give the --out folder of run, sweep, size, stress, plan or study."


def kind_name(kind: type) -> str:
    """A class of results by its command, such as `run`; any other class by its own name."""
    return kind._KIND if issubclass(kind, AnyResult) else kind.__name__


def kinds_in(folder: Path) -> list[str]:
    """A plan and a study share no file's name with the others, and so may share their folder."""
    if not folder.is_dir():
        cause = "it is a file, not a folder" if folder.exists() else "there is no such folder"
        raise InputError(folder, cause, _COMMANDS)
    with reading(folder):
        settle(folder)
    if kinds := [name for name, kind in KINDS.items() if kind._is_in(folder)]:
        return kinds
    for name in (kind._FILES[0] for kind in KINDS.values()):
        if (folder / name).is_file():
            Saved(folder, set()).json(name)  # It may be damaged, or of a later format.
    raise InputError(folder, "it holds no results", _COMMANDS)


def open_result(folder: Folder, *, kind: str | None = None) -> Any:
    """Open a saved result. It needs none of the data. See docs/saving.md.

    Args:
        folder: Where it was saved.
        kind: Chooses where a folder holds several: `run`, `sweep`, `size`, `stress`, `plan` or
            `study`.

    Returns:
        The result, as its function gave it.
    """
    held = kinds_in(folder := Path(folder))
    if len(chosen := [name for name in held if kind in (None, name)]) != 1:
        cause = f"it holds the results of {' and '.join(held)}"
        raise InputError(folder, cause, f"Name one, as in kind={held[0]!r}.")
    with decoding(folder, "saved result", SAVE_AGAIN):
        return KINDS[chosen[0]]._read(Saved(folder, set(), listed(folder, KINDS[chosen[0]])))
