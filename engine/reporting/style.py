"""The look of every chart."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hertzbank.reporting.elements import Figure

# Okabe and Ito's palette, whose colours stay apart in the common kinds of colour blindness.
BLUE, SKY, GREEN, YELLOW = "#0072B2", "#56B4E9", "#009E73", "#F0E442"
ORANGE, VERMILION, PURPLE = "#E69F00", "#D55E00", "#CC79A7"
INK, SLATE, GREY, GRID = "#1c2733", "#5b6878", "#a3adb8", "#e8ecf0"
FONT = 'system-ui, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'
_PANEL_GAP = 24


def literal(text: object) -> str:
    """Users' text for a chart, where plotly would take tags and `%{...}` for its own."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{")


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str = "", /, **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": literal(title), "standoff": 10, "font": {"size": 12}},
        "gridcolor": GRID,
        "zerolinecolor": GREY,
        "automargin": True,
        **more,
    }


def row_axis(names: Sequence[str]) -> dict[str, Any]:
    """Named rows 0, 1, … from the top."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": list(names), "tickfont": {"size": 11}}
    return axis("", range=[len(names) - 0.4, -0.6], zeroline=False, **ticks)


def money_axis(title: str, **more: Any) -> dict[str, Any]:
    return axis(title, tickformat=",~f", hoverformat=",.0f", **more)


def year_axis(count: int) -> dict[str, Any]:
    return axis("Year", dtick=1 if count <= 10 else None, showgrid=False, zeroline=False)


def figure(data: list[dict[str, Any]], height: int, **layout: Any) -> Figure:
    common = {
        "height": height,
        "font": {"family": FONT, "size": 12, "color": SLATE},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 60, "r": 16, "t": 30, "b": 44},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "showlegend": True,
        "hovermode": "x unified",
        "hoverlabel": {"namelength": -1, "bgcolor": "white", "font": {"color": INK}},
    }
    return {"data": data, "layout": common | layout}


class Panels:
    """Charts one above the other, on one x axis. Add them from the top."""

    def __init__(self) -> None:
        self._panels: list[tuple[int, dict[str, Any]]] = []
        self._data: list[dict[str, Any]] = []
        self._shapes: list[dict[str, Any]] = []

    @property
    def _latest(self) -> str:
        return f"y{len(self._panels)}" if len(self._panels) > 1 else "y"

    def add(self, height: int, y_axis: dict[str, Any], traces: Sequence[dict[str, Any]]) -> None:
        self._panels.append((height, {"fixedrange": True, **y_axis}))
        self._data += [{**trace, "yaxis": self._latest} for trace in traces]

    def rule(self, levels: Sequence[float], name: str, dash: str = "dash") -> None:
        """Lines across the latest panel, with one entry in the legend."""
        line = {"color": INK if dash == "dash" else SLATE, "width": 1, "dash": dash}
        across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "yref": self._latest}
        for index, level in enumerate(levels):
            legend = {"name": name, "legendgroup": name, "showlegend": index == 0}
            self._shapes.append({**across, "y0": level, "y1": level, "line": line, **legend})

    def figure(self, x_axis: dict[str, Any], **layout: Any) -> Figure:
        total = sum(height + _PANEL_GAP for height, _ in self._panels) - _PANEL_GAP
        top = 1.0
        for number, (height, y_axis) in enumerate(self._panels, start=1):
            bottom = max(0.0, top - height / total)
            layout[f"yaxis{number if number > 1 else ''}"] = {**y_axis, "domain": [bottom, top]}
            top = bottom - _PANEL_GAP / total
        x_axis = {**x_axis, "anchor": self._latest}
        shared = {"xaxis": x_axis, "shapes": self._shapes, "hoversubplots": "axis"}
        return figure(self._data, total + 90, **shared, **layout)


def upright(shape: str, left: Any, right: Any) -> dict[str, Any]:
    """A `line` or a `rect` over the whole height of a chart."""
    return {"type": shape, "x0": left, "x1": right, "yref": "paper", "y0": 0, "y1": 1}


def time_axis(start_s: int, end_s: int) -> dict[str, Any]:
    return axis("Time, UTC", type="date", range=stamps([start_s, end_s]))


def stamps(times_s: ArrayLike) -> list[str]:
    """As text, because plotly would show a number in the reader's own time zone."""
    return np.datetime_as_string(np.asarray(times_s, "datetime64[s]")).tolist()


def line(name: str, colour: str, width: float = 1.3, **more: Any) -> dict[str, Any]:
    style = {"color": colour, "width": width, **more.pop("line", {})}
    return {"type": "scatter", "mode": "lines", "name": name, "line": style, **more}


def bars(name: str, colour: str, **more: Any) -> dict[str, Any]:
    return {"type": "bar", "name": name, "marker": {"color": colour}, **more}


def dots(name: str, colour: str, symbol: str, size: int = 8, **more: Any) -> dict[str, Any]:
    marker = {"color": colour, "symbol": symbol, "size": size}
    return {"type": "scatter", "mode": "markers", "name": name, "marker": marker, **more}


def verdict_dots(
    x: ArrayLike, y: ArrayLike, compliant: ArrayLike, **more: Any
) -> list[dict[str, Any]]:
    """Shape and colour both tell whether a point complies."""
    x, y, compliant = np.asarray(x), np.asarray(y), np.asarray(compliant, bool)
    kinds = [
        ("Compliant", BLUE, "circle", compliant),
        ("Not compliant", VERMILION, "x", ~compliant),
    ]
    return [
        dots(name, colour, symbol, x=x[its], y=y[its], legendgroup=name, **more)
        for name, colour, symbol, its in kinds
        if its.any()
    ]
