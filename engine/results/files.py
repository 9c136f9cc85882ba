"""The files of a result: how each sort is written, and read back."""

import json
import re
import zlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.output import FORMULA
from hertzbank.datasets.tables.text import decoding, read_text, reading
from hertzbank.results.labels import planning_labels
from hertzbank.results.provenance import provenance_of
from hertzbank.results.swap import inside
from hertzbank.scenario.scenario import FORMAT, Scenario
from hertzbank.scenario.sections import Provenance

REPORT, SCENARIO, SUMMARY = "report.html", "scenario.toml", "summary.json"
WORKBOOK = "report.xlsx"
SAVE_AGAIN = "Run the command again, with --out to a new folder."


class Draft(NamedTuple):
    """A result that is being written in `stage`, and will lie in `folder`."""

    stage: Path
    folder: Path

    def part(self, name: str) -> "Draft":
        (self.stage / name).mkdir()
        return Draft(self.stage / name, self.folder / name)

    def json(self, name: str, fields: Mapping[str, Any]) -> None:
        (self.stage / name).write_text(json.dumps(fields, indent=2) + "\n", "utf-8")

    def scenario(
        self, scenario: Scenario, made: Provenance, name: str = SCENARIO, relative: bool = False
    ) -> None:
        """With `relative`, paths that lead into the folder are written as seen from there."""
        labels = made.labels or planning_labels(scenario)
        made = made.model_copy(update={"folder": self.folder.as_posix(), "labels": labels})
        scenario = scenario.model_copy(update={"provenance": made})
        (self.stage / name).write_text(scenario.to_toml(self.folder if relative else None), "utf-8")


class Saved(NamedTuple):
    """A result's folder, for reading. `used` collects the files that are asked for."""

    folder: Path
    used: set[Path]
    listed: Collection[str] | None = None  # What was written, where the folder has a list of it.

    def part(self, name: str) -> "Saved":
        below = self.listed and [each.removeprefix(f"{name}/") for each in self.listed]
        return Saved(self.folder / name, self.used, below)

    def has(self, name: str) -> bool:
        return (self.listed is None or name in self.listed) and (self.folder / name).is_file()

    def path(self, name: str) -> Path:
        if not (path := inside(self.folder, name)).exists():
            raise InputError(path, "this file of the results is missing", SAVE_AGAIN)
        self.used.add(path)
        return path

    def json(self, name: str) -> dict[str, Any]:
        text = read_text(path := self.path(name))
        with decoding(path, "file", SAVE_AGAIN):
            fields = {**json.loads(text)}
        if fields.get("format", FORMAT) != FORMAT:
            cause = f"it has format {fields['format']}, and this release reads format {FORMAT}"
            raise InputError(path, cause, "Upgrade hertzbank.")
        return fields

    def scenario(self, name: str = SCENARIO) -> tuple[Scenario, Provenance]:
        scenario = Scenario.from_toml(self.path(name))
        return scenario, scenario.provenance or provenance_of()

    def parquet(self, name: str) -> pl.DataFrame:
        with reading(path := self.path(name)):
            data = path.read_bytes()
        with decoding(path, "table", SAVE_AGAIN):
            return pl.read_parquet(data)

    def csv(self, name: str, **types: Any) -> pl.DataFrame:
        """What `write_csv` was given. A column whose type is not named holds numbers."""
        with decoding(path := self.path(name), "table", SAVE_AGAIN):
            columns = pl.read_csv(data := path.read_bytes(), n_rows=0, infer_schema=False).columns
            table = pl.read_csv(data, schema={c: types.get(c, pl.Float64) for c in columns})
        return table.with_columns(pl.col(pl.String).str.replace(f"^'{FORMULA}", "${1}"))


def write_slices(path: Path, slices: Iterator[pl.DataFrame], **options: Any) -> None:
    """One Parquet file of a table that may be too large for memory."""
    import pyarrow.parquet as pq

    first = next(slices).to_arrow()
    with pq.ParquetWriter(path, first.schema, compression="zstd", **options) as writer:
        writer.write_table(first)
        for frame in slices:
            writer.write_table(frame.to_arrow())


def signed(page: bytes) -> bytes:
    """A report with its checksum, by which `is_our_report` knows it."""
    return page + b"<!-- hertzbank %08x -->\n" % zlib.crc32(page)


def signed_zip(archive: bytes) -> bytes:
    """The same for a workbook. The checksum is the zip's comment, whose length ends the file."""
    return signed(archive[:-2] + len(signed(b"")).to_bytes(2, "little"))


def is_our_report(path: Path) -> bool:
    """True for a report as it was written. One from before they were signed has our footer."""
    page = path.read_bytes() if path.is_file() and not path.is_symlink() else b""
    unsigned = page.rstrip().endswith(b"</html>") and re.search(
        rb"<footer>\s+Made with hertzbank", page
    )
    return bool(unsigned) or page == signed(page[: -len(signed(b""))])
