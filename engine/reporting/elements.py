"""What a page is made of. Every string is plain text; the template escapes it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

LONGEST_UNBROKEN = 24  # Characters. A longer cell is no number, and may wrap anywhere.
Figure = dict[str, Any]
"""A plotly figure as plain `data` and `layout`, which spares a report plotly's slow checks."""
Row = tuple[str, str]  # A label and its text.


@dataclass
class Text:
    text: str


@dataclass
class Chart:
    name: str
    title: str
    figure: Figure
    caption: str = ""


@dataclass
class Facts:
    """Labels and their values."""

    rows: Sequence[Row]
    title: str = ""


@dataclass
class Table:
    """`left` lists the columns that hold words; the others hold numbers."""

    name: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Collection[int] = (0,)
    ends_in_total: bool = False

    @property
    def least_characters(self) -> int:
        """Its width if only numbers stay unbroken, by which it is fitted to a page."""
        columns = enumerate(zip(self.headers, *self.rows, strict=False))
        return sum(
            2 + max(len(part) for part in [*header.split(), *_unbroken(cells, at in self.left), ""])
            for at, (header, *cells) in columns
        )


def _unbroken(cells: Sequence[str], are_words: bool) -> list[str]:
    parts = [word for cell in cells for word in cell.split()] if are_words else cells
    return [part for part in parts if len(part) <= LONGEST_UNBROKEN]


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    remark: str = ""


class Measure(NamedTuple):
    """A field as it is shown: times `scale`, to `digits` decimals. `{}` is the currency."""

    label: str
    digits: int = 0
    scale: int = 1
    after: str = ""  # The shared column of a sweep that a family's own follows; by default, all.

    def text(self, value: float | None) -> str:
        """A value keeps over two decimals only where it would otherwise read as zero."""
        if value is None:
            return ""
        shown = round(value * self.scale, self.digits)
        return f"{shown:z,.{self.digits if 0 < abs(shown) < 0.01 else min(self.digits, 2)}f}"


@dataclass
class Tiles:
    tiles: Sequence[Tile]


@dataclass
class Fold:
    """Blocks that open on a click. On paper they are always open."""

    title: str
    blocks: Sequence["Block"]
    remark: str = ""
    open: bool = False


@dataclass
class Columns:
    """Short blocks side by side."""

    blocks: Sequence["Block"]


@dataclass
class SweepView:
    """The `map` or the `table` of a sweep, which the browser fills from the page's `sweep`."""

    part: str


Block = Text | Chart | Facts | Table | Tiles | Fold | Columns | SweepView


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


@dataclass
class Overview:
    """The first screen. `mark` is `passed`, `qualified`, `failed`, or `mixed` for many verdicts."""

    kind: str
    title: str
    subtitle: str
    mark: str
    headline: str
    reasons: Sequence[str] = ()
    cautions: Sequence[str] = ()
    blocks: Sequence[Block] = ()


@dataclass
class Page:
    overview: Overview
    sections: Sequence[Section]  # One with no blocks is left out.
    sweep: dict[str, Any] = field(default_factory=dict)
