"""Showing what was made of a file: each choice with its reason, and the first rows as read."""

from collections.abc import Mapping, Sequence
from typing import Any

from hertzbank.cli.terminal import print_table, say


def show_understood(files: Sequence[Mapping[str, Any]], unit: str) -> None:
    """Files that were read alike are shown as the first of them."""
    groups: dict[str, list[Mapping[str, Any]]] = {}
    for file in files:
        groups.setdefault(repr(file["choices"]), []).append(file)
    for first, *others in groups.values():
        say(first["file"] + (f" and {len(others):,} more" if others else ""), "bold")
        choices = first["choices"].items()
        rows = [(topic.capitalize(), each["chosen"], each["why"]) for topic, each in choices]
        print_table(rows, ("", "Read as", "Why"))
        if read := list(map(_row, first["first_rows"])):
            print_table(read, ("Row", "From, UTC", "For", f"Value, {unit}"), right=(0, 2, 3))


def _row(row: Mapping[str, Any]) -> tuple[str, ...]:
    start = row["start"].replace("T", " ").removesuffix("Z")
    value = "missing" if row["value"] is None else f"{row['value']:.10g}"
    return str(row["line"]), start, f"{row['seconds']:g} s", value
