"""The register of product families: the one place in which a new one is named.

Its files in the other layers are found by its name. docs/extending.md lists them.
"""

from collections.abc import Callable

from hertzbank.datasets.errors import InputError
from hertzbank.scenario import continental, nordic
from hertzbank.scenario.products import Products

# The first is that of a scenario that names no other.
REGISTERED = (continental.ContinentalProducts(), nordic.NordicProducts())


# pydantic lists the keys of the last base first, so a new family's class goes in front.
class FamilyCapacities(nordic.Capacities, continental.Capacities):
    """Every family's keys of [reserves]."""


class FamilyPrices(nordic.Prices):
    """The families' own keys of [prices]."""


class FamilySections(nordic.Sections):
    """The families' own sections."""


PRODUCT_NAMES = {key: name for each in REGISTERED for key, name in each.products.items()}
FCR_NAMES = {key: name for each in REGISTERED for key, name in each.fcr_products.items()}
OWN_STREAMS = {key: name for each in REGISTERED for key, name in each.streams.items()}
_SELLERS = {key: each for each in REGISTERED for key in each.capacity_keys}


def family_sold(is_sold: Callable[[str], object], source: object, place: str) -> Products | None:
    """The family whose capacities are sold, if any are. Products of two families are refused."""
    sold = [key for key in _SELLERS if is_sold(key)]
    if not sold:
        return None
    family = _SELLERS[sold[0]]
    for key in sold:
        if (other := _SELLERS[key]) is not family:
            cause = f"it sells the {other.title} {key} together with the {family.title} {sold[0]}"
            remedy = "Remove one of them: the two sets of products follow different rules."
            raise InputError(source, cause, remedy, place)
    return family
