"""What every study returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import polars as pl

from hertzbank.datasets.output import write_csv
from hertzbank.datasets.tables.text import read_text
from hertzbank.results.files import Draft, Saved
from hertzbank.results.folder import AnyResult, Folder
from hertzbank.results.swap import inside

_DETAILS = {"zonal": ("border_hours", "plant_hours", "line_hours")}
_LABELS = dict.fromkeys(("scheme", "hour", "from_zone", "to_zone", "plant", "line"), pl.String)


@dataclass(frozen=True)
class StudyResult(AnyResult):
    """What every study gives.

    It is saved as `study.json`, a CSV file for each table that has rows, and the scenarios.

    Attributes:
        study: `pricing`, `requirement` or `zonal`.
        title: The title in the study's file.
        tables: Its tables by name. One that the input does not ask for has no rows.
        details: Tables too long for JSON.
        scenarios: The text of scenario files, by their name in the output folder.
        currency: That of its money, or None.
        input_files: The files that it read, which saving leaves alone.
    """

    _KIND = "study"
    _FILES = ("study.json",)
    _FIELDS = frozenset({"study", "title", "currency"})

    study: str
    title: str
    tables: Mapping[str, pl.DataFrame]
    details: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    scenarios: Mapping[str, str] = field(default_factory=dict)
    currency: str | None = None
    input_files: Sequence[Path] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The study, its title, its currency and the rows of `tables`, as plain values."""
        rows = {name: table.to_dicts() for name, table in self.tables.items()}
        return {"study": self.study, "title": self.title, "currency": self.currency, **rows}

    @property
    def summary(self) -> dict[str, Any]:
        """The same as `to_dict` gives."""
        return self.to_dict()

    def write(self, out_dir: Folder) -> None:
        """The same as `save`.

        Args:
            out_dir: The folder to write to.
        """
        self.save(out_dir)

    def _inputs(self) -> Sequence[Path]:
        return self.input_files

    def _write(self, draft: Draft) -> None:
        draft.json("study.json", self.summary)
        for name, table in {**self.tables, **self.details}.items():
            if table.height:
                write_csv(table, inside(draft.stage, f"{name}.csv"))
        for name, text in self.scenarios.items():
            inside(draft.stage, name).write_text(text, "utf-8")

    @classmethod
    def _read(cls, saved: Saved) -> Self:
        fields = saved.json("study.json")
        tables = {name: table_of(rows) for name, rows in fields.items() if isinstance(rows, list)}
        for name in filter(fields.get, tables):
            saved.path(f"{name}.csv")
        details = dict.fromkeys(_DETAILS.get(fields["study"], ()), pl.DataFrame())
        for name in (name for name in details if saved.has(f"{name}.csv")):
            details[name] = saved.csv(f"{name}.csv", battery=pl.Boolean, **_LABELS)
        files = [battery["scenario"] for battery in fields.get("batteries", ())]
        scenarios = {name: read_text(saved.path(name)) for name in files}
        return cls(fields["study"], fields["title"], tables, details, scenarios, fields["currency"])


def table_of(rows: list[dict[str, Any]]) -> pl.DataFrame:
    """A frame in which a column with no values is one of numbers."""
    frame = pl.DataFrame(rows, infer_schema_length=None)
    return frame.cast({pl.Null: pl.Float64})
