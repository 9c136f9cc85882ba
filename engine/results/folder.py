"""What each kind of result keeps in its folder, and which folders it may be saved to."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.output import write_folder, writing

REPORT = "report.html"  # Saving removes it, so that it never describes an earlier result.
SWEEP_MANIFEST = "sweep.json"

_SUMMARY, _SCENARIO = "summary.json", "scenario.toml"
_RUN_TABLES = ("periods", "events", "trace", "years", "deviation", "closeups")
_ENTRIES = {
    "run": (_SUMMARY, *(f"{name}.parquet" for name in _RUN_TABLES)),
    "size": (_SUMMARY, "tried.parquet", "run", "stress", "binding"),
    "stress": (_SUMMARY, "path.parquet", "worst"),
    "sweep": (_SUMMARY,),  # A sweep looks after its own tables.
}
_ELSEWHERE = "Choose another folder."


def check_folder(folder: str | os.PathLike[str] | None, kind: str) -> None:
    """Refuse a folder in which saving would replace anything but an earlier result of this kind."""
    if folder is None:
        return
    folder = Path(folder)
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(folder, "it is a file, not a folder", _ELSEWHERE)
        held = _kind_held(folder)
        if held not in (None, kind):
            raise InputError(folder, f"it holds the results of `hertzbank {held}`", _ELSEWHERE)
        for name in (_SCENARIO, REPORT, *_ENTRIES[kind]):
            is_ours = held and (name != _SCENARIO or _was_saved(folder / name))
            if (folder / name).exists() and not is_ours:
                cause = f"the results would replace its {name}, which is no earlier result"
                raise InputError(folder, cause, _ELSEWHERE)


@contextmanager
def saving(folder: str | os.PathLike[str], kind: str) -> Iterator[Path]:
    """Yield an empty folder to write to, whose entries then replace the earlier result."""
    check_folder(folder, kind)
    with write_folder(Path(folder), (_SCENARIO, REPORT, *_ENTRIES[kind])) as stage:
        yield stage


def _kind_held(folder: Path) -> str | None:
    if (folder / SWEEP_MANIFEST).exists():
        return "sweep"
    if not (folder / _SUMMARY).is_file() or not _was_saved(folder / _SCENARIO):
        return None
    try:
        return str(json.loads((folder / _SUMMARY).read_bytes()).get("kind", "run"))
    except (ValueError, AttributeError):  # Damaged, and saving again is the remedy.
        return next((k for k in ("size", "stress") if (folder / _ENTRIES[k][1]).exists()), "run")


def _was_saved(scenario: Path) -> bool:
    """False for a scenario that a user wrote."""
    return not scenario.exists() or b"[provenance]" in scenario.read_bytes()
