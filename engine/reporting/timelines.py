"""A run over time: all of it as bands that keep every extreme, and a stretch by the second."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.reporting import style
from hertzbank.reporting.elements import Figure
from hertzbank.reporting.presenter import Curve, Track, presenter_of
from hertzbank.reporting.style import Panels, axis, line, stamps
from hertzbank.results.closeups import Span, event_spans
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.results.summary import span_s
from hertzbank.results.verdict import failures
from hertzbank.scenario.scenario import Scenario

MOST_STEPS = 2200  # About two a pixel.
_ROUND_STEPS_S = [hours * 3600 for hours in (1, 2, 3, 4, 6, 12)]
_DAY_S = 86_400
_LANE_HEIGHT = 19


def step_for_s(seconds: int, mtu_s: int) -> int:
    """The shortest round step that leaves about MOST_STEPS."""
    least_s = seconds / MOST_STEPS
    steps_s = (step_s for step_s in (mtu_s, *_ROUND_STEPS_S) if step_s >= least_s)
    return next(steps_s, int(np.ceil(least_s / _DAY_S)) * _DAY_S)


def _envelope(
    periods: pl.DataFrame, step_s: int, lowest: pl.Expr, highest: pl.Expr
) -> pl.DataFrame:
    """Each step's `start_s`, and the `lowest` and the `highest` of its periods."""
    start_s = (pl.col("time").dt.epoch("s") // step_s * step_s).alias("start_s")
    steps = periods.group_by(start_s, maintain_order=True)
    return steps.agg(lowest=lowest.min(), highest=highest.max())


def merged(spans: Sequence[Span], step_s: int) -> list[Span]:
    """Too many spans to draw become one for each step in which any begins."""
    if len(spans) <= MOST_STEPS:
        return list(spans)
    reach: dict[int, Span] = {}
    for start_s, end_s in sorted(spans):
        first_s, last_s = reach.get(start_s // step_s, (start_s, end_s))
        reach[start_s // step_s] = first_s, max(last_s, end_s)
    return list(reach.values())


def _corners(values: NDArray[np.float64]) -> NDArray[np.intp]:
    """The places that draw a stepped line exactly: the first, each change and the last."""
    return np.unique(np.r_[0, np.flatnonzero(np.diff(values)) + 1, len(values) - 1])


def _tracks(run: Result, within_s: Span) -> list[Track]:
    """When each state held and each kind of event took place, cut to a stretch of the run."""
    events = run.events
    start_s, end_s = within_s
    own = presenter_of(run.summary).tracks(run)
    is_only_track = not any(track.always for track in own)
    tracks = [
        *own,
        Track("Failure", style.VERMILION, event_spans(failures(events)), always=is_only_track),
        Track("Excused", style.SKY, event_spans(events.filter(kind="shortfall", unexcused_mwh=0))),
        Track("No data", style.SLATE, event_spans(events.filter(kind="gap"))),
    ]

    def cut(spans: Sequence[Span]) -> list[Span]:
        return [(max(a, start_s), min(b, end_s)) for a, b in spans if a < end_s and b >= start_s]

    return [track._replace(spans=cut(track.spans)) for track in tracks]


def _add_tracks(panels: Panels, tracks: Sequence[Track]) -> None:
    traces = []
    for row, (name, colour, spans, _) in enumerate(tracks):
        edges = stamps(np.ravel(spans).astype(np.int64))
        # The marks at both ends keep even one second visible in ten years.
        ends = {"symbol": "line-ns", "size": 8, "line": {"color": colour, "width": 2}}
        times = [time for at in range(0, len(edges), 2) for time in (*edges[at : at + 2], None)]
        rows = [row, row, None] * len(spans)
        shown = {"mode": "lines+markers", "marker": ends, "showlegend": False, "hoverinfo": "skip"}
        traces.append(line(name, colour, 11, x=times or [None], y=rows or [None], **shown))
    panels.add(_LANE_HEIGHT * len(tracks), style.row_axis([track.name for track in tracks]), traces)


def add_soc(panels: Panels, scenario: Scenario, height: int, traces: list[dict[str, Any]]) -> None:
    panels.add(height, axis("SOC, %", range=[-2, 102], hoverformat=".2f", zeroline=False), traces)
    panels.rule([scenario.battery.soc_min * 100, scenario.battery.soc_max * 100], "SOC limits")


def _add_deviation(panels: Panels, run: Result, height: int, traces: list[dict[str, Any]]) -> None:
    panels.add(height, axis("Deviation, mHz", hoverformat="+.1f"), traces)
    for name, levels_mhz in presenter_of(run.summary).thresholds(run.scenario).items():
        panels.rule([side for mhz in levels_mhz for side in (mhz, -mhz)], name, "dot")


def timeline_step_s(run: Result) -> int:
    return step_for_s(run.summary["seconds"], run.scenario.rules.mtu_minutes * 60)


def timeline(run: Result) -> Figure:
    """The chart of a whole run: its SOC, events, frequency and power, each as a band."""
    start_s, end_s = span_s(run.summary)
    step_s = timeline_step_s(run)
    steering = presenter_of(run.summary).steering()
    panels = Panels()

    def band(name: str, colour: str, lowest: pl.Expr, highest: pl.Expr) -> list[dict[str, Any]]:
        steps = _envelope(findings_of(run).ranges, step_s, lowest, highest)
        times = stamps(np.r_[steps["start_s"].to_numpy().clip(start_s), end_s])
        shared = {"x": times, "legendgroup": name, "line": {"shape": "hv", "simplify": False}}
        low, high = (np.r_[steps[side], steps[side][-1]] for side in ("lowest", "highest"))
        fill = {"fill": "tonexty", "fillcolor": style.tint(colour, 0.45)}
        edges = [
            line(f"{name}, lowest", colour, 0.6, y=low, showlegend=False, **shared),
            line(name, colour, 0.6, y=high, **fill, **shared),
        ]
        edges[1]["hovertemplate"] = f"{name}, highest : %{{y}}<extra></extra>"
        return edges

    def mean_mw(net_mwh: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
        power_mw = net_mwh * 3600 / pl.col("seconds")
        return power_mw.clip(upper_bound=0), power_mw.clip(lower_bound=0)

    percent = 100 / run.scenario.battery.energy_mwh
    soc = (pl.col(f"soc_{side}_mwh") * percent for side in ("lowest", "highest"))
    add_soc(panels, run.scenario, 220, band("SOC", style.BLUE, *soc))
    tracks = _tracks(run, (start_s, end_s))
    first = next(track for track in tracks if track.always)
    drawn = [track for track in tracks if track.spans or track is first]
    _add_tracks(panels, [track._replace(spans=merged(track.spans, step_s)) for track in drawn])
    deviation = (pl.col(f"deviation_{side}_mhz") for side in ("lowest", "highest"))
    _add_deviation(panels, run, 130, band("Deviation", style.SLATE, *deviation))
    powers = band(steering.name, style.GREEN, *mean_mw(steering.net_mwh))
    if run.summary["day_ahead_sold_mwh"] or run.summary["day_ahead_bought_mwh"]:
        sold_mwh = pl.col("day_ahead_sold_mwh") - pl.col("day_ahead_bought_mwh")
        powers = band("Day-ahead", style.ORANGE, *mean_mw(sold_mwh)) + powers
    panels.add(110, axis(f"{steering.axis}, MW", hoverformat="+.2f"), powers)
    return panels.figure(style.time_axis(start_s, end_s))


def closeup(run: Result, seconds: pl.DataFrame) -> Figure:
    """A stretch of the run's trace, with every second in it."""
    panels = Panels()
    times_s = seconds["time"].dt.epoch("s").to_numpy()
    within_s = int(times_s[0]), int(times_s[-1]) + 1

    def curve(name: str, colour: str, values: pl.Series, width: float) -> dict[str, Any]:
        y = values.to_numpy()
        if len(kept := _corners(y)) * 8 < len(y):  # A stamp takes the room of several values.
            x = stamps(times_s[kept])
            return line(name, colour, width, x=x, y=y[kept], line={"shape": "hv"})
        return line(name, colour, width, x0=stamps(times_s[:1])[0], dx=1000, y=y.astype(np.float32))

    deviation = curve("Deviation", style.SLATE, seconds["deviation_mhz"], 1)
    _add_deviation(panels, run, 105, [deviation])
    soc_percent = seconds["soc_mwh"] * 100 / run.scenario.battery.energy_mwh
    add_soc(panels, run.scenario, 115, [curve("SOC", style.BLUE, soc_percent, 2)])
    powers = presenter_of(run.summary).closeup_powers(seconds)
    if seconds["shortfall_mw"].abs().max():
        powers.append(Curve("Not delivered", style.VERMILION, seconds["shortfall_mw"], 1))
    panels.add(115, axis("Discharge, MW", hoverformat="+.2f"), [curve(*each) for each in powers])
    _add_tracks(panels, [track for track in _tracks(run, within_s) if track.spans or track.always])
    return panels.figure(style.time_axis(*within_s))
