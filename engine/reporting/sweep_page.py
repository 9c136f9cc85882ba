"""The page of a sweep."""

import base64
import json
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.families.registry import family_of_rows
from hertzbank.reporting import sweep_map
from hertzbank.reporting.assumptions import assumptions, value_text
from hertzbank.reporting.elements import (
    Block,
    Overview,
    Page,
    Section,
    SweepView,
    Table,
    Text,
    Tile,
    Tiles,
)
from hertzbank.reporting.money_wording import money_cautions
from hertzbank.reporting.overviews import SYNTHETIC
from hertzbank.reporting.run_wording import period_text
from hertzbank.reporting.sweep_map import best_rows, codes, key_label, levels, measures
from hertzbank.results.labels import explained_in_rows
from hertzbank.results.sweep import SweepResult, varied_keys, whole_sweep
from hertzbank.results.sweep_verdicts import counted_reservations, has_reservation, verdict_words
from hertzbank.results.verdict import counted, with_reservations

MOST_ROWS = 1_000_000
_ROOM_BYTES = 9_000_000  # With plotly itself, the page then stays under 15 MB.
_BEST_ROWS, _BEST_MEASURES = 10, 5
_TILES = ("npv", "net_revenue", "available_share", "irr", "dscr_lowest", "equivalent_full_cycles")
_TOO_MANY = "Sweep a narrower range, or read results.parquet in Python."


def sweep_page(sweep: SweepResult) -> Page:
    whole = whole_sweep(sweep)
    results = whole.tables[None].collect()
    sections = []
    if len(results) > MOST_ROWS:
        raise InputError("sweep", f"a report holds {MOST_ROWS:,} combinations at most", _TOO_MANY)
    data, left_out = _packed(results)
    if results["compliant"].count():
        caption = (
            "Hatched cells do not comply. Other cells outside the line are not eligible, "
            "and empty ones were not run or have no value."
        ) + " It judges a new battery." * ("first_noncompliant_year" in results.columns)
        sections.append(Section("Heat map", [SweepView("map"), Text(caption)]))
    sections.append(Section("Best rows", list(_best(results))))
    table: list[Block] = [SweepView("table")]
    if left_out:
        names = ", ".join(left_out)
        table.append(Text(f"To keep this page small, only results.parquet has: {names}."))
    sections.append(Section("All rows", table))
    assumed = assumptions(
        whole.scenario, whole.provenance, family_of_rows(results), varied_keys(results)
    )
    return Page(_overview(results), [*sections, *assumed], data)


def _extent(column: pl.Series) -> str:
    values = [value_text(level) for level in levels(column)]
    if column.dtype.is_numeric() and len(values) > 3:
        return f"{len(values):,} values from {values[0]} to {values[-1]}"
    return ", ".join(values[:6]) + (f" and {len(values) - 6:,} more" if len(values) > 6 else "")


def _overview(results: pl.DataFrame) -> Overview:
    keys, valid = varied_keys(results), results.drop_nulls("compliant")
    (best, rule), subtitle = best_rows(results), ""
    reasons = [f"{key}: {_extent(results[key])}." for key in keys]
    tiles = []
    if len(valid):
        periods = valid.select("start", "end").unique()
        only = period_text(periods.row(0, named=True))
        subtitle = only if len(periods) == 1 else counted(len(periods), "period")
    if len(best):
        first = best.row(0, named=True)
        reasons.append(
            with_reservations(f"Below is the best compliant row, by {rule}", first) + "."
        )
        tiles = [Tile(key, value_text(first[key])) for key in keys]
        for name, measure in measures(best, family_of_rows(results)).items():
            if name in _TILES:
                tiles.append(Tile(measure.label, measure.text(first[name]) or "none"))
    reserved = counted_reservations(results.lazy())
    return Overview(
        kind="Sweep",
        title=f"{counted(len(results), 'combination')} of {counted(len(keys), 'key')}",
        subtitle=subtitle,
        mark="mixed" if len(best) else "failed",
        headline=f"{len(best):,} of {len(results):,} COMPLIANT{reserved}",
        reasons=reasons,
        cautions=list(_cautions(results, valid, best)),
        blocks=[Tiles(tiles)] if tiles else [],
    )


def _cautions(results: pl.DataFrame, valid: pl.DataFrame, best: pl.DataFrame) -> Iterator[str]:
    if len(valid):
        if valid["synthetic"].any():
            yield SYNTHETIC
        yield from explained_in_rows(valid.lazy())
        if share := valid.select(pl.max("missing_share")).item():
            yield f"Up to {share * 100:.3g} % of the data are missing, and were filled in."
        yield from money_cautions((best if len(best) else valid).row(0, named=True))
    if len(best) and best["warning"][0]:
        yield f"The best row has a warning. {best['warning'][0]}"
    for name, what in (("error", "Not valid"), ("warning", "With a warning")):
        if len(notes := results[name].drop_nulls()):
            yield f"{what}: {counted(len(notes), 'combination')}. The first: {notes[0]}"


def _best(results: pl.DataFrame) -> Iterator[Block]:
    best, rule = best_rows(results)
    if not len(best):
        yield Text("No combination complies.")
        return
    keys, best = varied_keys(results), best.head(_BEST_ROWS)
    every = measures(best, family_of_rows(results))
    telling = [item for item in every.items() if (best[item[0]].abs() > 1e-6).any()]
    shown = dict(telling[:_BEST_MEASURES])
    rows = [
        [
            *(value_text(row[key]) for key in keys),
            *(measure.text(row[name]) for name, measure in shown.items()),
        ]
        for row in best.iter_rows(named=True)
    ]
    text = f"Compliant rows only, ranked by {rule}."
    headers = [*keys, *(measure.label for measure in shown.values())]
    if best.select(has_reservation(best).any()).item():
        verdicts = best.select(verdict_words(best)).to_series()
        headers.append("Compliant")
        rows = [[*cells, words] for cells, words in zip(rows, verdicts, strict=True)]
    for cells, warning in zip(rows, best["warning"], strict=True):
        cells[0] = "* " * bool(warning) + cells[0]
    if best["warning"].count():
        text += f" * These have a warning, the first: {best['warning'].drop_nulls()[0]}"
    yield Text(text)
    yield Table("best", headers, rows, left=())


def _deflated(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 4)).decode()


def _numbers(whole: pl.Series) -> str:
    """Whole numbers as doubles, byte by byte across the rows, so that they deflate well."""
    doubles = whole.cast(pl.Float64).to_numpy().astype("<f8")
    return _deflated(doubles.view(np.uint8).reshape(-1, 8).T.tobytes())


def _coded(column: pl.Series, role: str, label: str) -> dict[str, Any]:
    texts = ["" if level is None else value_text(level) for level in levels(column)]
    return {
        "name": column.name,
        "label": label,
        "role": role,
        "numeric": column.dtype.is_numeric(),
        "levels": _deflated(json.dumps(texts).encode()),
        "numbers": _numbers(codes(column)),
    }


def _packed(results: pl.DataFrame) -> tuple[dict[str, Any], list[str]]:
    """The rows for the browser, and the columns for which there was no room."""
    columns = [_coded(results[key], "key", key_label(key)) for key in varied_keys(results)]
    verdicts = results.select(verdict_words(results)).to_series()
    columns.append(_coded(verdicts, "verdict", "Compliant"))
    first = sweep_map.first_measure(results) if results["compliant"].count() else None
    optional = [
        {
            "name": name,
            "label": measure.label,
            "role": "result",
            "digits": measure.digits,
            "numbers": _numbers((results[name] * (measure.scale * 10.0**measure.digits)).round()),
        }
        for name, measure in measures(results, family_of_rows(results)).items()
    ]
    notes = [name for name in ("error", "warning") if results[name].count()]
    optional += [_coded(results[name], "note", name.capitalize()) for name in notes]
    needed = [*columns, *(column for column in optional if column["name"] == first)]
    room, left_out = _ROOM_BYTES - len(json.dumps(needed)), []
    for column in optional:
        size = 0 if column["name"] == first else len(json.dumps(column))
        if size and size > room:
            left_out.append(str(column["name"]))
        else:
            room -= size
            columns.append(column)
    data = {"rows": len(results), "columns": columns}
    if first:
        keys, held = sweep_map.starting_view(results)
        data["map"] = {
            "look": sweep_map.look(),
            "keys": keys,
            "held": {key: levels(results[key]).to_list().index(held[key]) for key in keys},
            "result": first,
            "failing": sorted(codes(verdicts).filter(sweep_map.is_failing(results)).unique()),
            "outlined": sorted(codes(verdicts).filter(sweep_map.is_outlined(results)).unique()),
            "mostCells": sweep_map.MOST_CELLS,
            "mostTicks": sweep_map.MOST_TICKS,
        }
    return data, left_out
