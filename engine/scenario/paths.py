"""The keys of a scenario that hold paths, and where those lead."""

import filecmp
import glob
import os
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hertzbank.datasets.errors import warn
from hertzbank.scenario.money import PRODUCTS

_PATH_KEYS = {
    "data": ("frequency", "frr_activation"),
    "reserves": ("schedule",),
    "prices": PRODUCTS,
}


def paths_in(keys: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Each table and key that holds a path."""
    for section, names in _PATH_KEYS.items():
        table = keys.get(section)
        for name in names if isinstance(table, dict) else ():
            holder, key = keys[section], name
            if isinstance(holder.get(name), dict):
                holder, key = holder[name], "file"
            if isinstance(holder.get(key), str) and holder[key]:
                yield holder, key


def paths_of(name: str, value: Any) -> list[str]:
    """The paths that the value of a dotted key holds."""
    section, _, key = name.partition(".")
    return [holder[key] for holder, key in paths_in({section: {key: value}})]


def anchor_paths(keys: dict[str, Any], folder: Path) -> None:
    for holder, key in paths_in(keys):
        if "://" not in holder[key]:
            holder[key] = str(folder / os.path.expanduser(holder[key]))  # noqa: PTH111


def anchored(name: str, value: Any, folder: Path) -> Any:
    """The value of a dotted key, with any path in it taken from `folder`."""
    section, _, key = name.partition(".")
    keys = {section: {key: dict(value) if isinstance(value, dict) else value}}
    anchor_paths(keys, folder)
    return keys[section][key]


def follow_move(keys: dict[str, Any], folder: Path) -> None:
    """Point a saved scenario, which now lies in `folder`, at the files that have moved with it."""
    provenance = keys.get("provenance")
    saved_in = provenance.get("folder") if isinstance(provenance, dict) else None
    for holder, key in paths_in(keys) if isinstance(saved_in, str) and saved_in else ():
        if not re.match("/|[A-Za-z]:/", old := holder[key]):
            continue
        new = os.path.normpath(folder / posixpath.relpath(old, saved_in))
        if Path(new).exists() or glob.glob(new):  # noqa: PTH207
            holder[key] = new
        if Path(new).is_file() and Path(old).is_file() and not filecmp.cmp(old, new):
            warn(f"{new} is read, but the scenario was saved with {old}, which differs from it.")
