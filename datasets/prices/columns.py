"""What is asked of a file of prices, and the series that it offers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hertzbank.datasets.options import NO_OPTIONS, ReadOptions
from hertzbank.datasets.prices.stated import Stated
from hertzbank.datasets.rows.understanding import Understanding
from hertzbank.datasets.tables.words import is_money, says

_AMOUNTS = "volumes?|quantity|menge|demand|load|consumption|generation|purchased|[mk]wh?$"


@dataclass(frozen=True)
class PriceRequest:
    """Which prices to read. `product` is a key of `[prices]`, such as `fcr`.

    Only to look at a file may the product and the currency be empty.
    """

    file: str
    product: str
    currency: str = "EUR"
    area: str | None = None
    column: str | None = None
    unit: str | None = None
    clock: ReadOptions = NO_OPTIONS

    def __post_init__(self) -> None:
        object.__setattr__(self, "clock", replace(self.clock, section="prices"))


class Label(NamedTuple):
    """What one column says of all the rows of a series."""

    role: str
    """`area`, `sequence`, `direction`, `product` or `unit`."""
    header: str
    cell: str
    meaning: str


@dataclass(frozen=True)
class Column:
    """A column of prices, in the rows that have these labels."""

    heading: str
    labels: Sequence[Label]
    stated: Stated
    read: Callable[[], tuple[np.ndarray, np.ndarray]]
    """Gives the column's spans, and the line of each."""
    understood: Understanding
    tab: str = ""
    context: str = ""
    """What the sheet says of all its series: its name, titles and empty columns' headers."""
    usual: bool = True
    """False where the publisher has another column that suits a backtest better."""
    is_volume: bool = False
    """By its publisher's layout, though the header does not say so."""

    @property
    def name(self) -> str:
        return " ".join([self.heading, *dict.fromkeys(label.meaning for label in self.labels)])

    @property
    def words(self) -> str:
        return f"{self.name} {self.tab}".strip()

    @property
    def may_be_prices(self) -> bool:
        if self.is_volume:
            return False
        return is_money(self.heading) or "/" in self.heading or not says(self.heading, _AMOUNTS)

    def says(self, *roles: str) -> str:
        return " ".join(label.meaning for label in self.labels if label.role in roles)
