"""The result of planning."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import polars as pl

from hertzbank.datasets.output import write_csv, writing
from hertzbank.datasets.series.series import Series
from hertzbank.datasets.store.opening import open_series
from hertzbank.datasets.store.writer import write_series
from hertzbank.results.files import REPORT, Draft, Saved, is_our_report
from hertzbank.results.folder import AnyResult, Folder
from hertzbank.results.labels import joined
from hertzbank.results.provenance import provenance_of
from hertzbank.results.view import view
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.scenario.sections import PLANNING_LABELS

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_SYNTHETIC_FILE = "synthetic_frequency.parquet"


class PlanFindings(NamedTuple):
    """A plan's findings."""

    scenarios: Mapping[str, Scenario]  # By the battery's name.
    labels: str | None  # As the summary's field.
    has_synthetic_frequency: bool

    @property
    def source(self) -> str:
        """The file that the plan was made from."""
        return source_of(next(iter(self.scenarios.values())))


@dataclass(frozen=True, eq=False, repr=False)
class Plan(AnyResult):
    """What `plan` gives. See docs/plan.md for the fields and columns.

    It is saved with a schedule for each battery, and a scenario that `backtest` takes.

    Attributes:
        summary: Planned and backtested money, the verdict and the labels, by name.
        schedules: Each battery's schedule, by its name.
        periods: Expected energy and money, by battery and MTU.
        days: Likewise, by battery and day.
    """

    _KIND = "plan"
    _FILES = ("plan.json", "plan.parquet", "days.csv")
    _FIELDS = frozenset({"batteries", "perfect_foresight"})

    summary: dict[str, Any]
    schedules: dict[str, pl.DataFrame]
    periods: pl.DataFrame
    days: pl.DataFrame
    _scenarios: dict[str, Scenario] = field(kw_only=True)
    _synthetic: Series | None = field(kw_only=True)
    _made_from: Sequence[str] = field(default=(), kw_only=True)

    def __repr__(self) -> str:
        keys = ("planned_profit", "backtested_profit", "compliant", "gap")
        return f"Plan({', '.join(f'{key}={self.summary[key]}' for key in keys)})"

    @property
    def compliant(self) -> bool | None:
        """Whether every battery passed its backtest; None if there was no frequency for one."""
        return self.summary["compliant"]

    def plot(self, battery: str | None = None) -> "Figure":
        """A plotly figure of a battery's schedule and planned SOC.

        Args:
            battery: Its name; by default, the first one.
        """
        return view(self, "plot_plan", battery)

    def save(self, folder: Folder) -> None:
        """Write the plan to a folder, in place of an earlier plan and its report.

        Args:
            folder: Where to write it. See docs/saving.md.
        """
        super().save(folder)
        # A report there may also be that of a run that shares the folder.
        with writing(page := Path(folder, REPORT)):
            if is_our_report(page) and b"<title>Plan: " in page.read_bytes():
                page.unlink()

    def _repr_html_(self) -> str:
        return view(self, "plan_html")

    @property
    def _findings(self) -> PlanFindings:
        labels = self.summary.get("labels")
        if "labels" not in self.summary:  # An earlier release's plan tells them by other fields.
            repaired = any(battery["repairs"] for battery in self.summary["batteries"])
            labels = joined(earned_labels(self.summary | {"hindsight": repaired}))
        return PlanFindings(self._scenarios, labels, bool(self._synthetic))

    def _inputs(self) -> Sequence[str]:
        return self._made_from

    def _write(self, draft: Draft) -> None:
        draft.json("plan.json", self.summary)
        self.periods.write_parquet(draft.stage / "plan.parquet")
        write_csv(self.days, draft.stage / "days.csv")
        values = {}
        if series := self._synthetic:
            samples = series.read(series.start_s, series.end_s)
            write_series(draft.stage / _SYNTHETIC_FILE, samples, series.start_s, "frequency")
            values["data.frequency"] = draft.folder / _SYNTHETIC_FILE
        for name, schedule in self.schedules.items():
            schedule_file, scenario_file = file_names(name)
            write_csv(schedule, draft.stage / schedule_file)
            values["reserves.schedule"] = draft.folder / schedule_file
            scenario = self._scenarios[name].with_values(values)
            draft.scenario(scenario, scenario.provenance or provenance_of(), scenario_file, True)

    @classmethod
    def _read(cls, saved: Saved) -> Self:
        summary, schedules, scenarios, synthetic = saved.json("plan.json"), {}, {}, None
        for name in (battery["name"] for battery in summary["batteries"]):
            schedule_file, scenario_file = file_names(name)
            schedules[name] = saved.csv(schedule_file, time=pl.Datetime("us", "UTC"))
            scenarios[name], _ = saved.scenario(scenario_file)
        if Path(scenarios[name].data.frequency or "") == saved.folder.absolute() / _SYNTHETIC_FILE:
            synthetic = open_series(saved.path(_SYNTHETIC_FILE), "frequency")
        periods = saved.parquet("plan.parquet")
        days = saved.csv("days.csv", battery=pl.String, date=pl.Date)
        return cls(summary, schedules, periods, days, _scenarios=scenarios, _synthetic=synthetic)


def earned_labels(summary: Mapping[str, Any], carried: Collection[str] = ()) -> tuple[str, ...]:
    """Those that a summary's fields of the same names give, and those that its input carried."""
    labels = PLANNING_LABELS
    return tuple(each for each in labels if each in carried or summary[each.replace(" ", "_")])


def file_names(battery: str) -> tuple[str, str]:
    return f"{battery}.schedule.csv", f"{battery}.scenario.toml"
