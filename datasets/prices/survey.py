"""What a file of prices holds, and how a run would read it."""

from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError, unwarned
from hertzbank.datasets.prices.choosing import Undecided
from hertzbank.datasets.prices.columns import PriceRequest
from hertzbank.datasets.prices.documents import is_xml
from hertzbank.datasets.prices.files import file_columns, files_in, joined, price_paths, read_parts
from hertzbank.datasets.prices.tables import find_layout
from hertzbank.datasets.tables.archives import Unpacker
from hertzbank.datasets.tables.formats import open_sheets
from hertzbank.datasets.tables.text import reading
from hertzbank.datasets.tables.words import is_money, says
from hertzbank.datasets.time.utc import iso, json_rows, longest_first, to_column

MAX_LISTED = 100
"""Of the gaps and of the frozen stretches, in `to_dict`."""


@dataclass(frozen=True)
class PriceInspection:
    """What `inspect` gives for prices.

    Attributes:
        summary: `series` names all that the first file holds. `undecided` says why none is chosen.
        understood: For each file, its `choices` with their reasons, and its `first_rows` as read.
        prices: `start`, `end` and `price`: per MWh, or per MW and hour, if the unit is known.
        gaps: `start`, `end` and `seconds`, the longest first.
        frozen: Likewise, for stretches of a day or more with one price.
    """

    summary: dict[str, Any]
    understood: list[dict[str, Any]]
    prices: pl.DataFrame
    gaps: pl.DataFrame
    frozen: pl.DataFrame

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with the 100 longest gaps and frozen stretches, and no prices."""
        spans = {"gaps": self.gaps.head(MAX_LISTED), "frozen": self.frozen.head(MAX_LISTED)}
        listed = {name: json_rows(frame) for name, frame in spans.items()}
        return {**self.summary, "understood": self.understood, **listed}


class _Seen(Exception):
    """Ends the walk through an archive at its first file, with the answer."""


def holds_prices(pattern: str) -> bool:
    """Whether the head of the first file speaks of money and not of frequency or activation."""

    def visit(name: str, file: IO[bytes]) -> None:
        if is_xml(head := file.read(400)):
            raise _Seen(b"MarketDocument" in head.replace(b"\0", b""))
        file.seek(0)
        for sheet in filter(lambda sheet: sheet.sample, open_sheets(name, file)):
            others = [text for text in sheet.header if not is_money(text)]
            is_series = any(says(text, r"freq\w*|m?hz|activat\w*|set_?point") for text in others)
            texts = (*sheet.header, *sheet.under, *sheet.titles, *sheet.sample[0])
            raise _Seen(bool(find_layout(sheet)) or (any(map(is_money, texts)) and not is_series))

    try:
        path = Path(price_paths(pattern)[0])
        with unwarned(), reading(path), path.open("rb") as file:
            Unpacker(visit, path.stat().st_size).walk(str(path), file)
    except _Seen as seen:
        return seen.args[0]
    except InputError:
        pass  # The reader of series then names the fault.
    return False


def inspect_prices(request: PriceRequest) -> PriceInspection:
    with unwarned():
        columns = file_columns(next(files_in(request))[1], request)
    names = list(dict.fromkeys(column.name for column in columns if column.may_be_prices))
    summary: dict[str, Any] = {"kind": "prices", "series": names, "undecided": None}
    try:
        parts = read_parts(request, needs_unit=False)
    except Undecided as error:
        shared = columns[0].understood.to_dict()  # What all its series share can still be shown.
        summary["undecided"] = f"{error.cause}. {error.remedy}"
        nothing = longest_first(np.empty(0), np.empty(0))
        return PriceInspection(
            summary, [shared], nothing.rename({"seconds": "price"}), nothing, nothing
        )
    series = joined(request, parts)
    starts_s, ends_s, prices = (series.spans[name] for name in ("start_s", "end_s", "price"))
    is_gap, frozen = starts_s[1:] > ends_s[:-1], series.frozen
    gaps = longest_first(ends_s[:-1][is_gap], starts_s[1:][is_gap])
    summary |= {
        "unit": parts[0].unit,
        "start": iso(starts_s[0]),
        "end": iso(ends_s[-1]),
        "seconds": int(ends_s[-1] - starts_s[0]),
        "missing_seconds": int(gaps["seconds"].sum()),
        "mean_price": float(np.average(prices, weights=ends_s - starts_s)),
        "min_price": float(prices.min()),
        "max_price": float(prices.max()),
    }
    table = pl.DataFrame({"start": to_column(starts_s), "end": to_column(ends_s), "price": prices})
    understood = [part.column.understood.to_dict() for part in parts]
    return PriceInspection(
        summary, understood, table, gaps, longest_first(frozen["start_s"], frozen["end_s"])
    )
