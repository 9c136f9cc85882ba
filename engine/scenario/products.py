"""What a scenario must know of a family of products. `simulation/family.py` adds the rest."""

from collections.abc import Mapping
from types import MappingProxyType

from hertzbank.datasets.errors import InputError


class Products:
    """A family's name, and what it sells.

    A product `x` has the capacity `reserves.x_mw` and the price `prices.x`.
    """

    name: str  # Of its files in each layer, and in results.
    title: str  # As in "the Continental products".
    in_words: str  # As in "FCR and FRR".
    products: Mapping[str, str]  # Each one's key, and its label.
    fcr_products: Mapping[str, str]  # Those that follow the frequency.
    streams: Mapping[str, str] = MappingProxyType({})  # Its own revenue streams, and their labels.
    section: str | None = None  # Its own section of a scenario.
    trades = False  # Does its battery trade intraday, and bid for FRR, by [strategy]?
    can_be_planned = False  # Does `plan` take its products?

    @property
    def capacity_keys(self) -> list[str]:
        return [f"{product}_mw" for product in self.products]

    def no_trading(self, source: object, place: str) -> InputError:
        """The error for a setting that asks a family with no trades to trade."""
        cause = f"a unit that sells {self.title} products makes no intraday trades and no FRR bids"
        return InputError(source, cause, "Remove it. A schedule may add a day_ahead_mw.", place)
