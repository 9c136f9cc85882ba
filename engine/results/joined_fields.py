"""The summary's fields that hold a list as one text. They are taken apart here alone."""

from collections.abc import Mapping
from typing import Any

from hertzbank.scenario.families import PRODUCT_NAMES

FRR_PRODUCTS = frozenset({"frr_up", "frr_down"})


def items_in(field: str | None) -> list[str]:
    """The items of `labels`, `unpriced` or `untested`, as they are written there."""
    return field.split(", ") if field else []


def untested_products(summary: Mapping[str, Any]) -> set[str]:
    """The keys of the products that were sold but never activated, such as `frr_up`."""
    names = items_in(summary.get("untested"))
    return {product for product, name in PRODUCT_NAMES.items() if name in names}


def unpriced_products(summary: Mapping[str, Any]) -> set[str]:
    """The keys of `[prices]` that the run needed but did not have, such as `imbalance`."""
    return set(items_in(summary.get("unpriced")))
