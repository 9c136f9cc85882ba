"""What a report asks a family of products: its words, its figures and its parts of the charts.

A family answers in `reporting/NAME.py`, with a subclass of `FamilyPresenter` named `Presenter`.
The defaults give a complete report of any family, from its products, streams and totals.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, NamedTuple

import polars as pl

from hertzbank.families.registry import family_module, family_of
from hertzbank.kernels.totals import TOTALS
from hertzbank.reporting import style
from hertzbank.reporting.elements import Measure, Row, Section, Table, Tile
from hertzbank.results.closeups import Span, event_spans
from hertzbank.results.run import Result
from hertzbank.results.verdict import DELIVERED, counted, energy, percent
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.family import Family
from hertzbank.simulation.totals import COMPLIANCE_TOLERANCE_MWH, WANTED

Summary = Mapping[str, Any]

VERDICT_TERMS = [
    (
        "Eligible",
        "The unit has the power and the energy that the rules ask of one that sells this.",
    ),
    ("Untested", "Sold, but never activated in the data."),
]
STATE_TERMS = [
    ("SOC", "State of charge: the stored energy, as a share of the rated energy."),
    ("Deviation", "The frequency less its nominal value."),
]
SYNTHETIC_CASES = "Every case is SYNTHETIC, and so are its dates."
_UNIT_ENDINGS = {"MWh": "_mwh", "MW h": "_mw_hours", "s": "_seconds"}


class RunWords(NamedTuple):
    """What a family says of a run."""

    operation: Sequence[Row]  # Its figures, between the cycles and the shortfall.
    reserve_name: str  # What `fcr_shortfall_mwh` fell short of.
    availability: Sequence[str]  # Sentences that follow the reasons for the verdict.
    why_it_complies: str = DELIVERED
    setup: Sequence[str] = ()  # What follows the battery's size, such as its strategy.
    hints: Sequence[str] = ()  # What may lie behind a failure.
    cautions: Sequence[str] = ()  # For the report's first screen.
    money_notes: Sequence[str] = ()  # For the terminal, under the revenue.
    tables: Sequence[Table] = ()  # For the terminal, in place of the report's `sections`.
    sales_in_a_sizing: str = ""  # What a size that fails sells; by default, every reserve.


class Track(NamedTuple):
    """A row of a timeline that marks when a state held."""

    name: str
    colour: str
    spans: Sequence[Span]
    always: bool = False  # Is it drawn with no span too? The whole run draws only the first such.


class Steering(NamedTuple):
    """The last panel of a timeline: the power with which the battery restores its SOC."""

    name: str
    net_mwh: pl.Expr  # Of a run's periods. Discharging is positive.
    axis: str
    in_title: str
    remark: str


class Curve(NamedTuple):
    """A line of a close-up, with a value a second."""

    name: str
    colour: str
    values: pl.Series
    width: float = 1.3


class StressWords(NamedTuple):
    """What a family says of a stress test."""

    introduction: str = SYNTHETIC_CASES
    figures: Sequence[str] = ()  # Sentences that stand beside the verdict.
    reasons: Sequence[str] = ()  # Those that also stand on the first screen.
    limits: Sequence[str] = ()  # What its cases cannot show. They lead the caveats.
    start_faults: Sequence[str] = ()  # Why the first SOC may be to blame for a failure.
    caveats: Sequence[str] = ()


class FamilyPresenter:
    """A family's part of the pages, the workbook, the notebook and the terminal."""

    event_names: ClassVar[Mapping[str, str]] = {}  # By the kind of event.
    case_names: ClassVar[Mapping[str, str]] = {}  # Its groups of stress cases, if it has any.
    spell_name = "unavailability"  # Of `spell_kinds`, as in "The run holds no alert".
    name_of_one_spell = "unavailable spell"  # As in "3 of 20 alerts".
    closeup_notes: Sequence[str] = ()
    fails_again: Row = (  # `{}` is a safer value than a sizing's result, and yet one that fails.
        "Fails again",
        "At {}. The result is from the widest range of values that pass.",
    )

    def __init__(self, family: Family) -> None:
        self.family = family

    def terms(self) -> list[Row]:
        """The glossary at the end of a page."""
        terms = [("Compliant", "Everything that was owed was delivered.")]
        if self.family.has_available_share:
            terms.append(("Available", "The share of the MW and hours sold that was provided."))
        return [*terms, *VERDICT_TERMS, *STATE_TERMS]

    def key_figures(self, totals: Summary) -> list[Tile]:
        """What stands beside the shortfall, of a run or of one year of its data."""
        if not self.family.has_available_share:
            return []
        share = percent(totals["available_share"])
        return [Tile("Available", share, "of the capacity and time sold")]

    def run_words(self, run: Result) -> RunWords:
        """By default, a run's trades, each of the family's own totals, and its availability."""
        summary = run.summary
        own = [
            (measure.label.format(summary.get("currency")), measure.text(summary[name]))
            for name, measure in self._own_totals().items()
            if name in summary
        ]
        availability = []
        if (share := summary.get("available_share")) is not None:
            availability = [f"It was available for {percent(share)} of the capacity and time sold."]
        return RunWords([*self.trade_rows(summary), *own], "reserves", availability)

    def sections(self, run: Result) -> list[Section]:
        """The family's own sections of a run's page, after the timeline."""
        return []

    def tracks(self, run: Result) -> list[Track]:
        """By default, one for each kind of unavailability."""
        return [
            Track(self.event_name(kind), style.ORANGE, event_spans(run.events.filter(kind=kind)))
            for kind in self.family.unavailable_kinds
        ]

    def thresholds(self, scenario: Scenario) -> dict[str, list[float]]:
        """By their name, the levels of the deviation that a chart marks, in mHz."""
        return {}

    def steering(self) -> Steering:
        """By default, the trades or the power."""
        if self.family.trades:
            net_mwh = pl.col("intraday_sold_mwh") - pl.col("intraday_bought_mwh")
            remark = "Trades below zero are purchases."
            return Steering("Intraday trades", net_mwh, "Sold", "trades", remark)
        net_mwh = pl.col("discharged_mwh") - pl.col("charged_mwh")
        remark = "Power is each MTU's mean; below zero it charges."
        return Steering("Power", net_mwh, "Discharge", "power", remark)

    def spell_kinds(self) -> list[str]:
        """The events that get a close-up, besides failures."""
        return list(self.family.unavailable_kinds)

    def closeup_states(self, seconds: pl.DataFrame, events: pl.DataFrame) -> list[str]:
        """The states that hold in a stretch of the trace. `events` are those that touch it."""
        return [self.event_name(kind) for kind in self.spell_kinds() if kind in events["kind"]]

    def closeup_powers(self, seconds: pl.DataFrame) -> list[Curve]:
        """The lines of a close-up's panel of power, the reserves first."""
        powers = [Curve("Reserves", style.SKY, seconds["fcr_mw"], 1)]
        if self.family.trades:
            powers.append(Curve("Trades", style.GREEN, seconds["trade_mw"], 2))
        elif seconds["trade_mw"].abs().max():
            powers.append(Curve("Day-ahead", style.ORANGE, seconds["trade_mw"], 2))
        return powers

    def measures(self) -> dict[str, Measure]:
        """The family's own columns of a sweep."""
        return self.stream_measures() | self._own_totals()

    def sweep_columns(self) -> dict[str, Callable[[Summary], str]]:
        """By its header, what the terminal shows of a sweep's row beside the shortfall."""
        if not self.family.has_available_share:
            return {}
        return {"available": lambda row: percent(row["available_share"])}

    def stress_words(self, scenario: Scenario, summary: Summary) -> StressWords:
        return StressWords(caveats=schedule_caveat(scenario, summary, "where it asks"))

    def size_caveat(self, summary: Summary) -> str:
        """What this kind of sizing cannot show."""
        if not summary["tried"]:
            return "No value was run."
        if summary["against"] == "history":
            text = "Measured frequency is mild, and a battery that passes it may fail a worse day."
            if self.case_names:
                text += " To size for worst-case activation too, use --against both."
            return text
        text = "A stress search that finds nothing proves nothing: a worse path may exist."
        if summary["against"] == "stress":
            text += " To size for the data too, use --against both."
        return text

    # The rest are helpers, which no family needs to override.

    def event_name(self, kind: str) -> str:
        return self.event_names.get(kind) or self._label(kind)

    def stream_measures(self) -> dict[str, Measure]:
        return {name: Measure(f"{label}, {{}}") for name, label in self.family.streams.items()}

    def trade_rows(self, summary: Summary) -> Iterator[Row]:
        """A run's intraday and day-ahead trades."""
        ways = ("bought", "sold")
        if self.family.trades:
            trades = counted(summary["intraday_trades"], "trade")
            yield "Intraday", f"{energies(summary, 'intraday_', ways)}, {trades}"
        if any(summary.get(name) for name in WANTED):
            yield "Of that, wanted", f"{energies(summary, 'wanted_', ways)}; {_cut_text(summary)}"
            yield "Of that, for safety", energies(summary, "safety_", ways)
        if summary["day_ahead_bought_mwh"] or summary["day_ahead_sold_mwh"]:
            yield "Day-ahead", energies(summary, "day_ahead_", ways)

    def _own_totals(self) -> dict[str, Measure]:
        """The fields that the family's own totals give, other than its streams."""
        measures = {}
        for total in self.family.totals.table[len(TOTALS) :]:
            if total.forgone:
                measures[total.forgone] = Measure(f"{self._label(total.forgone)}, {{}}")
            elif total.unit == "count":
                measures[total.name] = Measure(self._label(total.name))
            elif not total.stream:
                label = self._label(total.name.removesuffix(_UNIT_ENDINGS[total.unit]))
                digits = 0 if total.unit == "s" else 2
                measures[total.name] = Measure(f"{label}, {total.unit}", digits)
        return measures

    def _label(self, name: str) -> str:
        """A field's name as words, with the label of the product that it begins with."""
        for product in sorted(self.family.products, key=len, reverse=True):
            if f"{name}_".startswith(f"{product}_"):
                return self.family.products[product] + name.removeprefix(product).replace("_", " ")
        return name.replace("_", " ").capitalize()


@cache
def presenter_for(family: Family) -> FamilyPresenter:
    """A family's presenter. One with no file here gets the defaults."""
    module = family_module("hertzbank.reporting", family)
    return module.Presenter(family) if module else FamilyPresenter(family)


def presenter_of(summary: Summary) -> FamilyPresenter:
    """The presenter for a run, a stress test, a sizing or a plan."""
    return presenter_for(family_of(summary))


def energies(summary: Summary, prefix: str, ways: Sequence[str]) -> str:
    """The fields `PREFIX + WAY + _mwh`, as in `1.00 MWh bought, 2.00 MWh sold`."""
    return ", ".join(f"{energy(summary[f'{prefix}{way}_mwh'])} {way}" for way in ways)


def schedule_caveat(scenario: Scenario, summary: Summary, how: str) -> list[str]:
    """If a stress test had a schedule, that it was tested only `how` most."""
    if scenario.reserves.schedule is None:
        return []
    return [f"The schedule was tested {how} most, not throughout: {', '.join(summary['moments'])}."]


def _cut_text(summary: Summary) -> str:
    cut_mwh = summary["wanted_cut_mwh"]
    if cut_mwh <= COMPLIANCE_TOLERANCE_MWH:
        return "none of the wish was cut"
    wish_mwh = sum(summary[name] for name in WANTED)
    return f"{energy(cut_mwh)} of the wish ({cut_mwh / wish_mwh * 100:.3g} %) were cut"
