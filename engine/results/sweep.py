"""The result of a sweep: a polars frame that can also be saved, and draw its heat map."""

import io
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import polars as pl

from hertzbank.datasets.errors import InputError, hide_in_text
from hertzbank.datasets.output import write_csv, writing
from hertzbank.results.files import SCENARIO, Draft, Saved
from hertzbank.results.folder import AnyResult, Folder
from hertzbank.results.view import view
from hertzbank.scenario.scenario import Scenario, files_of
from hertzbank.scenario.sections import Provenance

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

DESCRIPTION, PARTS = "sweep.json", "sweep.parts"
TABLE_NAMES = {None: "results", "year": "results_by_year", "month": "results_by_month"}
_PART_OR_DRAFT = r"(results|months)-\d+-\d+\.parquet|\.(hertzbank-)?[0-9a-f]{12}\.tmp"


class _Plot:
    """What `SweepResult.plot` gives."""

    def __init__(self, results: pl.DataFrame) -> None:
        self._results = results

    def __call__(
        self,
        x: str | None = None,
        y: str | None = None,
        result: str | None = None,
        *,
        at: Mapping[str, Any] | None = None,
    ) -> "Figure":
        return view(self._results, "plot_sweep", x, y, result, at or {})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(pl.DataFrame(self._results).plot, name)


class _OnlyRows(InputError, AttributeError):
    """An AttributeError too, so that `hasattr` works as on any frame."""


class WholeSweep(NamedTuple):
    """A sweep's findings. Describing it reads its data, so that waits until it is wanted."""

    scenario: Scenario
    describe: Callable[[], dict[str, Any]]
    tables: Mapping[str | None, pl.LazyFrame]  # By period, as in TABLE_NAMES.

    @property
    def provenance(self) -> Provenance:
        return provenance_in(self.describe())


class SweepResult(AnyResult, pl.DataFrame):
    """What `sweep` gives: a polars `DataFrame` of its rows. See docs/sweeps.md for the columns.

    A table made from it, as by `filter`, keeps at most `plot`.
    """

    _KIND = "sweep"
    _FILES = (DESCRIPTION, SCENARIO, "results.parquet")
    _whole: WholeSweep | None = None

    @property
    def plot(self) -> _Plot:  # type: ignore[override]
        """Call it for a plotly heat map, with the compliant region outlined.

        polars' own `plot.line` and the like work as ever.

        Args:
            x: The varied key that runs across; by default, the first.
            y: The one that runs upward; by default, the next.
            result: The column that gives the colour.
            at: The values at which other keys are held; by default, the best compliant row's.
        """
        return _Plot(self)

    @property
    def scenario(self) -> Scenario:
        """The `Scenario` whose keys were varied."""
        return whole_sweep(self).scenario

    @property
    def summary(self) -> dict[str, Any]:
        """How many combinations there are, with each verdict or an error; and the keys varied."""
        return sweep_summary(whole_sweep(self).tables[None])

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """`results` and, where they were asked for, `results_by_year` and `results_by_month`."""
        return {TABLE_NAMES[by]: table.collect() for by, table in whole_sweep(self).tables.items()}

    def save(self, folder: Folder) -> None:
        """Write the sweep to a folder, in place of an earlier one, finished or not.

        Args:
            folder: Where to write it. See docs/saving.md.
        """
        super().save(folder)
        clear_parts(Path(folder))

    def _inputs(self) -> list[str]:
        return files_of(whole_sweep(self).scenario)  # polars would hide a property's error.

    def _write(self, draft: Draft) -> None:
        draft.json(DESCRIPTION, whole_sweep(self).describe())
        draft.scenario(self.scenario, whole_sweep(self).provenance)
        for name, table in self.tables.items():
            table.write_parquet(draft.stage / f"{name}.parquet")

    @classmethod
    def _read(cls, saved: Saved) -> "SweepResult":
        fields, (scenario, _) = saved.json(DESCRIPTION), saved.scenario()
        if not saved.has("results.parquet"):
            remedy = "Run the same sweep command again; it goes on from what has been saved."
            raise InputError(saved.folder, "the sweep has not finished", remedy)
        # A table by month can be huge, so it stays packed until it is asked for.
        tables = {None: saved.parquet("results.parquet").lazy()} | {
            period: pl.scan_parquet(saved.path(f"{TABLE_NAMES[period]}.parquet").read_bytes())
            for period in fields["by"]
        }
        # An earlier release saved URLs with their tokens.
        texts = tables[None].select(pl.col(pl.String).unique().implode()).collect().row(0)
        urls = {text for column in texts for text in column if text and "://" in text}
        if hidden := {text: shown for text in urls if (shown := hide_in_text(text)) != text}:
            hide = pl.col(pl.String).replace(hidden)
            tables = {period: table.with_columns(hide) for period, table in tables.items()}
        return sweep_result(WholeSweep(scenario, fields.copy, tables))

    @classmethod
    def _touch_files(cls, saved: Saved) -> None:
        """It may be half done. A CSV file is its own only if it holds just the saved table."""
        saved.scenario()
        for name in (TABLE_NAMES[period] for period in (None, *saved.json(DESCRIPTION)["by"])):
            if saved.has(f"{name}.parquet"):
                saved.path(f"{name}.parquet")
            if saved.has(f"{name}.parquet") and saved.has(f"{name}.csv"):
                write_csv(saved.parquet(f"{name}.parquet"), expected := io.BytesIO())
                if (saved.folder / f"{name}.csv").read_bytes() == expected.getvalue():
                    saved.path(f"{name}.csv")


def sweep_result(whole: WholeSweep, period: str | None = None) -> SweepResult:
    """The result that shows a sweep's table by `period`, and keeps the whole sweep."""
    result = SweepResult(whole.tables[period].collect())
    result._whole = whole  # noqa: SLF001 - The constructor is polars', and takes no more.
    return result


def whole_sweep(result: SweepResult) -> WholeSweep:
    """The findings of a sweep. A table that was made from its result has none."""
    if (whole := result._whole) is None:  # noqa: SLF001 - The way to it, as `findings_of` is.
        remedy = "Use the table as `sweep` gave it, or write this one with write_parquet."
        raise _OnlyRows("sweep", "this is a copy or a part of a sweep's table", remedy)
    return whole


def provenance_in(description: Mapping[str, Any]) -> Provenance:
    keys = description.keys() & {"version", "data_fingerprint", "fingerprints"}
    return Provenance(**{key: description[key] for key in keys})


def varied_keys(results: pl.DataFrame | pl.LazyFrame) -> list[str]:
    return [name for name in results.collect_schema() if "." in name]


def sweep_summary(results: pl.LazyFrame) -> dict[str, Any]:
    counts = results.select(
        combinations=pl.len(),
        compliant=pl.col("compliant").sum(),
        not_compliant=(~pl.col("compliant")).sum(),
        errors=pl.col("error").count(),
    )
    return {**counts.collect().row(0, named=True), "varied": varied_keys(results)}


def clear_parts(folder: Path) -> None:
    """Remove what a sweep saved as it went. Results go first, since they mark a span as done."""
    with writing(folder):
        for path in sorted((folder / PARTS).glob("*"), reverse=True):
            if re.fullmatch(_PART_OR_DRAFT, path.name):
                path.unlink()
    with suppress(OSError):
        (folder / PARTS).rmdir()
