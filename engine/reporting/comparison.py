"""The page that sets several runs side by side."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from operator import attrgetter

import numpy as np

from hertzbank.families.registry import FAMILIES, family_of
from hertzbank.reporting import money_charts, run_wording, style
from hertzbank.reporting.assumptions import origin, terms, value_text
from hertzbank.reporting.elements import Block, Chart, Overview, Page, Section, Table, Text
from hertzbank.reporting.money_wording import money, per_mw_year
from hertzbank.reporting.overviews import answer_tiles, backtest_cautions
from hertzbank.results import verdict
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.scenario.money import ALL_STREAMS
from hertzbank.scenario.scenario import settings_of

_SIDE_BY_SIDE = 4  # More do not fit on A4.
_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.INK, style.SKY, style.GREY)
_TERMS = ("lifetime_years", "discount_rate", "tax_rate")
Runs = Mapping[str, Result]


def comparison_page(runs: Runs) -> Page:
    marks = {name: verdict.mark(findings_of(run).verdict) for name, run in runs.items()}
    passed = [name for name, mark in marks.items() if mark == "passed"]
    compliant = sum(mark != "failed" for mark in marks.values())
    reserved = f", {compliant - len(passed)} of them with reservations" * (compliant > len(passed))
    keys = _differences({name: _settings(run) for name, run in runs.items()})
    answers = {name: _answers(run) for name, run in runs.items()}
    overview = Overview(
        kind="Comparison",
        title=f"{len(runs)} runs side by side",
        subtitle=", ".join(runs),
        mark="mixed" if compliant else "failed",
        headline=f"{compliant} of {len(runs)} COMPLIANT{reserved}",
        reasons=[*_best(runs, passed), *_reservations(runs, passed)],
        cautions=list(_cautions(runs)),
        blocks=[
            *_tables("answers", "", answers, "–"),
            *(_tables("keys", "Keys that differ", keys, "not set") or [Text("No key differs.")]),
        ],
    )
    operation = {
        name: dict([*run_wording.operation(run), *run_wording.ageing(run)])
        for name, run in runs.items()
    }
    families = [family_of(run.summary) for run in runs.values()]
    first_family = next(family for family in FAMILIES.values() if family in families)
    sections = [
        Section("Money", list(_money(runs))),
        Section("Operation", _tables("operation", "", operation, "–")),
        terms(first_family, bool(_valued(runs))),
    ]
    return Page(overview, sections)


def _tables(
    name: str, title: str, runs: Mapping[str, Mapping[str, str]], absent: str
) -> list[Block]:
    """A column for each run, and a row for each label that any of them has."""
    labels, names = list(dict.fromkeys(key for each in runs.values() for key in each)), list(runs)
    tables: list[Block] = []
    for first in range(0, len(names), _SIDE_BY_SIDE) if labels else ():
        some = names[first : first + _SIDE_BY_SIDE]
        rows = [[label, *(runs[each].get(label, absent) for each in some)] for label in labels]
        tables.append(Table(f"compared-{name}-{first}", [title, *some], rows))
    return tables


def _answers(run: Result) -> dict[str, str]:
    battery = run.scenario.battery
    size = {"Battery": f"{battery.power_mw:,g} MW / {battery.energy_mwh:,g} MWh"}
    return size | {tile.label: f"{tile.value}\n{tile.remark}" for tile in answer_tiles(run)}


def _settings(run: Result) -> dict[str, str]:
    """Files also count by their content, which may have changed under one name."""
    keys = {}
    for key, value in settings_of(run.scenario).items():
        keys[f"[{key.partition('.')[0]}]"] = "given"
        if value != ():
            keys[key] = value_text(value)
    made = origin(findings_of(run).provenance)
    return keys | {f"{key}, fingerprint" if "." in key else key: text[:16] for key, text in made}


def _differences(settings: Mapping[str, Mapping[str, str]]) -> dict[str, dict[str, str]]:
    """A section that a run lacks is one difference, and not one for each of its keys."""

    def differs(key: str) -> bool:
        section = f"[{key.partition('.')[0]}]"
        having = [each for each in settings.values() if section in each or "." not in key]
        return len({each.get(key) for each in having}) > 1

    return {
        name: {key: text for key, text in its.items() if differs(key)}
        for name, its in settings.items()
    }


def _one_currency(runs: Runs) -> str | None:
    currencies = {run.summary.get("currency") for run in runs.values()} - {None}
    return currencies.pop() if len(currencies) == 1 else None


def _valued(runs: Runs) -> Runs:
    return {name: run for name, run in runs.items() if run.scenario.costs}


def _best(runs: Runs, passed: Sequence[str]) -> Iterator[str]:
    valued = {name: run for name, run in _valued(runs).items() if name in passed}
    npvs = {name: run.summary["npv"] for name, run in valued.items()}
    if len(set(npvs.values())) < 2 or not _one_currency(runs):
        return
    used = [attrgetter(*_TERMS)(run.scenario.costs) for run in valued.values()]
    if len(set(used)) > 1 or len({run.scenario.ageing is None for run in valued.values()}) > 1:
        yield "The NPVs are not ranked: they differ in lifetime, discount rate, tax or ageing."
        return
    best = max(npvs, key=npvs.__getitem__)
    npv = money(runs[best], npvs[best])
    yield f"Of those that comply with no reservation, {best} has the highest NPV: {npv}."


def _reservations(runs: Runs, passed: Sequence[str]) -> Iterator[str]:
    for name, run in runs.items():
        if name not in passed:
            yield f"{name}: {verdict.headline(findings_of(run).verdict)}."


def _cautions(runs: Runs) -> Iterator[str]:
    """One that holds for all runs is said once, with no name."""
    if len({findings_of(run).provenance.data_fingerprint for run in runs.values()}) > 1:
        yield "The runs are not on the same data, which alone can explain a difference."
    if sum("currency" in run.summary for run in runs.values()) > 1 and not _one_currency(runs):
        yield "The runs are in different currencies. Nothing is converted, ranked or charted."
    names_by_line: dict[str, list[str]] = {}
    for name, run in runs.items():
        for line in backtest_cautions(run):
            names_by_line.setdefault(line, []).append(name)
    for line, names in names_by_line.items():
        yield line if len(names) == len(runs) else f"{', '.join(names)}: {line}"


def _money(runs: Runs) -> Iterator[Block]:
    if (currency := _one_currency(runs)) is None:
        return
    priced = {name: run for name, run in runs.items() if "currency" in run.summary}
    streams = {
        stream: np.array([per_mw_year(run, stream) for run in priced.values()])
        for stream in ALL_STREAMS
    }
    x_axis = style.axis("", type="category", showgrid=False)
    names, unit = list(map(style.literal, priced)), f"{currency} per MW and year"
    caption = "Each run scaled to 365 days, before availability and any change in revenue."
    figure = money_charts.stacked_streams(names, streams, x_axis, unit)
    yield Chart("revenue", "Revenue by stream, per MW", figure, caption)
    lines = []
    for (name, run), colour in zip(_valued(runs).items(), cycle(_COLOURS)):
        y = findings_of(run).valuation.discounted_so_far
        lines.append(style.line(style.literal(name), colour, 2, x=np.arange(len(y)), y=y))
    if lines:
        x_axis = style.year_axis(max(len(line["x"]) for line in lines))
        figure = style.figure(lines, 320, xaxis=x_axis, yaxis=style.money_axis(currency))
        yield Chart(
            "cash", "Cumulative cash flow, discounted", figure, "Each line ends at its NPV."
        )
