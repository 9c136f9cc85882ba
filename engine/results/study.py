"""What every study returns."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.output import write_csv, write_folder


@dataclass(frozen=True)
class StudyResult:
    """A study's tables by name. A table that the input does not ask for has no rows."""

    study: str
    title: str
    tables: Mapping[str, pl.DataFrame]
    details: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    """Tables too long for JSON."""
    scenarios: Mapping[str, str] = field(default_factory=dict)
    """The text of scenario files, by their name in the output folder."""
    currency: str | None = None
    input_files: Sequence[Path] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        rows = {name: table.to_dicts() for name, table in self.tables.items()}
        return {"study": self.study, "title": self.title, "currency": self.currency, **rows}

    def write(self, out_dir: str | PathLike[str]) -> None:
        """Write `study.json`, a CSV file for each table that has rows, and the scenarios."""
        tables = {f"{name}.csv": table for name, table in {**self.tables, **self.details}.items()}
        texts = {"study.json": json.dumps(self.to_dict(), indent=2) + "\n", **self.scenarios}
        for name in (*tables, *texts):
            if Path(out_dir, name).resolve() in self.input_files:
                cause = f"the results would replace the study's own {name}"
                raise InputError(out_dir, cause, "Write them to another folder.")
        with write_folder(Path(out_dir), tables) as folder:
            for name, table in tables.items():
                if table.height:
                    write_csv(table, folder / name)
            for name, text in texts.items():
                (folder / name).write_text(text, encoding="utf-8")


def table_of(rows: list[dict[str, Any]]) -> pl.DataFrame:
    """A frame in which a column with no values is one of numbers."""
    frame = pl.DataFrame(rows, infer_schema_length=None)
    return frame.cast({pl.Null: pl.Float64})
