"""The keys of a scenario that hold paths, and where those lead."""

import filecmp
import os
import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.tables.archives import find_files
from hertzbank.scenario.money import PRICE_KEYS

_PATH_KEYS = {
    "data": ("frequency", "frr_activation"),
    "reserves": ("schedule",),
    "prices": PRICE_KEYS,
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


def follow_move(keys: dict[str, Any], file: Path) -> None:
    """Point a saved scenario at its files, where they have moved with it."""
    provenance = keys.get("provenance")
    for holder, key in paths_in(keys) if isinstance(provenance, dict) else ():
        if not re.match("/|[A-Za-z]:/", old := holder[key]):
            continue
        saved_in, folder = keys["provenance"].get("folder"), file.absolute().parent
        if saved_in:
            places = [os.path.normpath(folder / posixpath.relpath(old, str(saved_in)))]
        else:  # It does not say where it was saved: try the path's last parts, from nearby.
            ends = [Path(*Path(old).parts[-count:]) for count in (3, 2, 1)]
            places = [str(near / end) for near in (folder, *folder.parents[:3]) for end in ends]
        new = next((place for place in places if place == old or _files(place)), old)
        if new == old or (not saved_in and _files(old)):
            continue
        olds, news = _files(old), _files(new)
        # Files that are no younger than the scenario are still those that it was run with.
        if not olds or max(each.stat().st_mtime for each in olds) > file.stat().st_mtime:
            holder[key] = new
        differ = len(olds) != len(news) or not all(map(filecmp.cmp, olds, news))
        if differ and (olds or not saved_in):
            cause = "which differs from" if olds else "which is gone, and there is a"
            warn(f"{file} was saved with {old}, {cause} {new}. It reads {holder[key]}.")


def _files(path: str) -> list[Path]:
    with suppress(InputError):
        return find_files([path])
    return []
