"""A known series in a random mix of layouts, units, zones and spellings is itself, or refused."""

import json
import random
import warnings
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from data_files import AUTUMN, SPRING, write
from hypothesis import given, settings
from hypothesis import strategies as st

from hertzbank import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.prices.files import PriceRequest, read_prices
from hertzbank.datasets.store.opening import open_any

SPELLINGS = [
    "%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %H:%M:%S",
    "%Y%m%d%H%M%S", "%a %d-%b-%Y %H:%M:%S", "%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d|%H:%M:%S",
]  # fmt: skip
ZONES = ["UTC", "Europe/Berlin", "Europe/Helsinki", "Europe/London"]
# For each kind: the value's header, its steps, and how each unit writes a value that lasts `hours`.
KINDS = {
    "frequency": ("deviation", [1, 10], {"Hz": lambda x, _: x / 1000, "mHz": lambda x, _: x}),
    "activation": (
        "aFRR", [900, 3600],
        {"MW": lambda x, hours: x, "kW": lambda x, hours: 1000 * x,
         "MWh": lambda x, hours: x * hours, "kWh": lambda x, hours: 1000 * x * hours},
    ),
    "price": (
        "price", [900, 3600],
        {"EUR/MWh": lambda x, hours: x, "ct/kWh": lambda x, hours: x / 10},
    ),
}  # fmt: skip


def time_cells(draw, starts, step, options):
    """The columns that tell the time. What they leave unsaid is put into `options`."""
    zone, spelling = draw.choice(ZONES), draw.choice(SPELLINGS)
    ends = [start + step for start in starts]
    layouts = [{"time": starts}, {"end": ends}, {"time": ends}, {"end": ends, "start": starts}]
    layout = draw.choice(layouts[: 3 if "|" in spelling else 4])
    if layout.get("time") is ends:
        options["stamps"] = "end"
    in_header = f" ({zone})" * draw.randrange(2)
    if not in_header and draw.random() < 0.9:
        options["timezone"] = zone
    if "/" in spelling and draw.random() < 0.8:
        options["date_order"] = "mdy" if spelling.startswith("%m") else "dmy"
    columns = {}
    for name, times in layout.items():
        texts = [f"{time.astimezone(ZoneInfo(zone)):{spelling}}".split("|") for time in times]
        names = ["date", name + in_header][-len(texts[0]) :]
        columns |= zip(names, zip(*texts, strict=True), strict=True)
    return columns


def value_cells(draw, kind, values, step, options):
    """The columns of values, and a row of units to go under the header."""
    name, _, units = KINDS[kind]
    unit, place = draw.choice(list(units)), draw.choice(["header", "cells", "column", "row"])
    parts = {name: values}
    if kind == "activation" and draw.random() < 0.5:
        sign = draw.choice([1, -1])
        parts = {f"{name} up": np.maximum(values, 0), f"{name} down": sign * np.minimum(values, 0)}
    columns, comma = {}, draw.random() < 0.3
    for header, part in parts.items():
        cells = [f"{units[unit](float(x), step.seconds / 3600) + 0:.10g}" for x in part]
        cells = [
            cell.replace(".", "," if comma else ".") + f" {unit}" * (place == "cells")
            for cell in cells
        ]
        columns[header + f" [{unit}]" * (place == "header")] = cells
    under = dict.fromkeys(columns, unit) if place == "row" else {}
    return columns | ({"unit": [unit] * len(values)} if place == "column" else {}), under


def saved(draw, rows, under):
    if not under and draw.random() < 0.25:
        return draw.choice([json.dumps({"data": rows}), "\n".join(map(json.dumps, rows))])
    names = list(rows[0])
    draw.shuffle(names)
    mark = draw.choice(";\t,")
    table = [names, *[[under.get(name, "") for name in names]] * bool(under)]
    table += [[row[name] for name in names] for row in rows]
    lines = [mark.join(f'"{cell}"' if mark in cell else cell for cell in row) for row in table]
    text = (
        draw.choice(["", "An export\n\n"])
        + "\n".join(lines)
        + draw.choice(["\n", "\nSource: us\n"])
    )
    return text.replace("\n", draw.choice(["\n", "\r\n"])).encode(
        draw.choice(["utf-8-sig", "utf-16"])
    )


def outcome(seed, folder):
    """`clean`, or the refusal. Any other number fails."""
    draw, options = random.Random(seed), {}
    kind = draw.choice(list(KINDS))
    step = timedelta(seconds=draw.choice(KINDS[kind][1]))
    middle = draw.choice([SPRING, AUTUMN, datetime(2025, 6, 7, 22, tzinfo=UTC)])
    starts = [middle + n * step for n in range(-draw.randint(6, 20), draw.randint(6, 20))]
    values = np.array([draw.randint(-199, 199) for _ in starts])
    columns = time_cells(draw, starts, step, options)
    others, under = value_cells(draw, kind, values, step, options)
    columns |= others
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    if draw.random() < 0.3:  # A second series, which must not get in.
        decoys = [row | {name: cells[0] for name, cells in others.items()} for row in rows]
        pairs = [
            (row | {"site": "A"}, decoy | {"site": "B"})
            for row, decoy in zip(rows, decoys, strict=True)
        ]
        rows = [row for part in draw.choice([pairs, zip(*pairs, strict=True)]) for row in part]
        options |= {"where": {"site": "A"}} if draw.random() < 0.8 else {}
    path = write(folder, saved(draw, rows[:: draw.choice([1, -1])], under))
    edges_s = np.array([int(time.timestamp()) for time in [*starts, starts[-1] + step]])
    try:
        with warnings.catch_warnings(action="ignore"):
            if kind == "price":
                prices = read_prices(
                    PriceRequest(str(path), "intraday", clock=ReadOptions(**options))
                )
                span = prices.spans["start_s"][0], prices.spans["end_s"][-1]
                read, expected = prices.spans["price"], values
            else:
                series = open_any(path, None, ReadOptions(**options))
                span = series.start_s, series.end_s
                read = series.measured(*span) / (10 if kind == "frequency" else 1e5)
                expected = np.repeat(values, step.seconds)
    except InputError as error:
        return error.cause
    assert span == (edges_s[0], edges_s[-1])
    np.testing.assert_allclose(read, expected, atol=1e-9)
    return "clean"


def test_the_result_is_the_clean_one_or_a_refusal(tmp_path):
    outcomes = []

    @settings(max_examples=150)
    @given(st.integers(0, 2**32))
    def check(seed):
        outcomes.append(outcome(seed, tmp_path))

    check()
    assert outcomes.count("clean") > 0.75 * len(outcomes)  # Refusing all would pass otherwise.
