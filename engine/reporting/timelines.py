"""A run over time: all of it as bands that keep every extreme, and a stretch by the second."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.reporting import style
from hertzbank.reporting.elements import Figure
from hertzbank.reporting.nordic import STATES, sold_products
from hertzbank.reporting.style import Panels, axis, line, stamps
from hertzbank.results.closeups import Span, state_spans
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.results.summary import span_s
from hertzbank.results.verdict import failures
from hertzbank.scenario.scenario import Scenario

MOST_STEPS = 2200  # About two a pixel.
_ROUND_STEPS_S = [hours * 3600 for hours in (1, 2, 3, 4, 6, 12)]
_DAY_S = 86_400
_LANE_COLOURS = {
    "Alert": style.ORANGE,
    "Reserve Mode": style.PURPLE,
    "Recovery": style.GREEN,
    "Failure": style.VERMILION,
    "Excused": style.SKY,
    "No data": style.SLATE,
    **{name: style.GREEN if "NEM" in name else style.ORANGE for name in STATES.values()},
}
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


def _spans_of(events: pl.DataFrame) -> list[Span]:
    return events.select(
        pl.col("time").dt.epoch("s"), pl.col("end").fill_null(pl.col("time")).dt.epoch("s")
    ).rows()


def _states_of(run: Result) -> dict[str, str]:
    sold = sold_products(run)
    return {kind: name for kind, name in STATES.items() if kind[: -len("_nem")] in sold}


def lanes(run: Result, within_s: Span) -> dict[str, list[Span]]:
    """When each state held and each kind of event took place, cut to a stretch of the run."""
    events, (start_s, end_s) = run.events, within_s
    states = {"Alert": "alert", "Reserve Mode": "reserve_mode", "Recovery": "recovery"}
    every = {
        **{name: state_spans(events, state, end_s) for name, state in states.items()},
        **{name: _spans_of(events.filter(kind=kind)) for kind, name in _states_of(run).items()},
        "Failure": _spans_of(failures(events)),
        "Excused": _spans_of(events.filter(kind="shortfall", unexcused_mwh=0)),
        "No data": _spans_of(events.filter(kind="gap")),
    }
    return {
        name: [(max(a, start_s), min(b, end_s)) for a, b in spans if a < end_s and b >= start_s]
        for name, spans in every.items()
    }


def _always_shown(run: Result) -> list[str]:
    if findings_of(run).market.nordic:
        return list(_states_of(run).values())[:2] or ["Failure"]
    return ["Alert", "Reserve Mode"] if run.scenario.rules.limited_reservoir else ["Alert"]


def _add_lanes(panels: Panels, spans: Mapping[str, Sequence[Span]]) -> None:
    traces = []
    for row, (name, its) in enumerate(spans.items()):
        colour, edges = _LANE_COLOURS[name], stamps(np.ravel(its).astype(np.int64))
        # The marks at both ends keep even one second visible in ten years.
        ends = {"symbol": "line-ns", "size": 8, "line": {"color": colour, "width": 2}}
        times = [time for at in range(0, len(edges), 2) for time in (*edges[at : at + 2], None)]
        rows = [row, row, None] * len(its)
        shown = {"mode": "lines+markers", "marker": ends, "showlegend": False, "hoverinfo": "skip"}
        traces.append(line(name, colour, 11, x=times or [None], y=rows or [None], **shown))
    panels.add(_LANE_HEIGHT * len(spans), style.lane_axis(list(spans)), traces)


def add_soc(panels: Panels, scenario: Scenario, height: int, traces: list[dict[str, Any]]) -> None:
    panels.add(height, axis("SOC, %", range=[-2, 102], hoverformat=".2f", zeroline=False), traces)
    panels.rule([scenario.battery.soc_min * 100, scenario.battery.soc_max * 100], "SOC limits")


def _add_deviation(panels: Panels, run: Result, height: int, traces: list[dict[str, Any]]) -> None:
    panels.add(height, axis("Deviation, mHz", hoverformat="+.1f"), traces)
    if nordic := findings_of(run).market.nordic:
        panels.rule([nordic.normal_band_mhz, -nordic.normal_band_mhz], "Normal band", "dot")
        return
    slow_mhz, fast_mhz = run.scenario.rules.slow_alert_mhz, run.scenario.rules.fast_alert_mhz
    panels.rule([slow_mhz, -slow_mhz, fast_mhz, -fast_mhz], "Alert thresholds", "dot")


def timeline_step_s(run: Result) -> int:
    return step_for_s(run.summary["seconds"], run.scenario.rules.mtu_minutes * 60)


def timeline(run: Result) -> Figure:
    """The whole run."""
    (start_s, end_s), step_s, panels = span_s(run.summary), timeline_step_s(run), Panels()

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

    def net_mw(market: str) -> tuple[pl.Expr, pl.Expr]:
        return mean_mw(pl.col(f"{market}_sold_mwh") - pl.col(f"{market}_bought_mwh"))

    percent = 100 / run.scenario.battery.energy_mwh
    soc = (pl.col(f"soc_{side}_mwh") * percent for side in ("lowest", "highest"))
    add_soc(panels, run.scenario, 220, band("SOC", style.BLUE, *soc))
    marks = {name: merged(spans, step_s) for name, spans in lanes(run, (start_s, end_s)).items()}
    always = _always_shown(run)[:1]
    _add_lanes(panels, {name: its for name, its in marks.items() if its or name in always})
    deviation = (pl.col(f"deviation_{side}_mhz") for side in ("lowest", "highest"))
    _add_deviation(panels, run, 130, band("Deviation", style.SLATE, *deviation))
    if findings_of(run).market.nordic:
        label, trades = "Discharge", band("NEM", style.GREEN, *mean_mw(pl.col("nem_energy_mwh")))
    else:
        label, trades = "Sold", band("Intraday trades", style.GREEN, *net_mw("intraday"))
    if run.summary["day_ahead_sold_mwh"] or run.summary["day_ahead_bought_mwh"]:
        trades = band("Day-ahead", style.ORANGE, *net_mw("day_ahead")) + trades
    panels.add(110, axis(f"{label}, MW", hoverformat="+.2f"), trades)
    return panels.figure(style.time_axis(start_s, end_s))


def closeup(run: Result, seconds: pl.DataFrame) -> Figure:
    """A stretch of the run's trace, with every second in it."""
    times_s, panels = seconds["time"].dt.epoch("s").to_numpy(), Panels()
    within_s = int(times_s[0]), int(times_s[-1]) + 1

    def curve(name: str, colour: str, values: pl.Series, width: float = 1.3) -> dict[str, Any]:
        y = values.to_numpy()
        if len(kept := _corners(y)) * 8 < len(y):  # A stamp takes the room of several values.
            x = stamps(times_s[kept])
            return line(name, colour, width, x=x, y=y[kept], line={"shape": "hv"})
        return line(name, colour, width, x0=stamps(times_s[:1])[0], dx=1000, y=y.astype(np.float32))

    deviation = curve("Deviation", style.SLATE, seconds["deviation_mhz"], 1)
    _add_deviation(panels, run, 105, [deviation])
    soc_percent = seconds["soc_mwh"] * 100 / run.scenario.battery.energy_mwh
    add_soc(panels, run.scenario, 115, [curve("SOC", style.BLUE, soc_percent, 2)])
    nem_mw = seconds.get_column("nem_mw", default=None)
    powers = [curve("FCR", style.SKY, seconds["fcr_mw"] - (0 if nem_mw is None else nem_mw), 1)]
    if seconds["frr_mw"].abs().max():
        powers.append(curve("FRR", style.PURPLE, seconds["frr_mw"]))
    if nem_mw is None:
        powers.append(curve("Trades", style.GREEN, seconds["trade_mw"], 2))
    else:
        powers.append(curve("NEM", style.GREEN, nem_mw, 2))
        if seconds["trade_mw"].abs().max():
            powers.append(curve("Day-ahead", style.ORANGE, seconds["trade_mw"], 2))
    if seconds["shortfall_mw"].abs().max():
        powers.append(curve("Not delivered", style.VERMILION, seconds["shortfall_mw"], 1))
    panels.add(115, axis("Discharge, MW", hoverformat="+.2f"), powers)
    marks, always = lanes(run, within_s), _always_shown(run)
    _add_lanes(panels, {name: its for name, its in marks.items() if its or name in always})
    return panels.figure(style.time_axis(*within_s))
