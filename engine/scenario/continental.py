"""The keys of Continental Europe's FCR and FRR. Their rules are [rules] and [strategy]."""

from hertzbank.scenario.products import Products
from hertzbank.scenario.validation import Section
from hertzbank.scenario.values import Capacity


class ContinentalProducts(Products):
    name = "continental"
    title = "Continental"
    in_words = "FCR and FRR"
    fcr_products = {"fcr": "FCR"}
    products = {**fcr_products, "frr_up": "FRR up", "frr_down": "FRR down"}
    trades = True
    can_be_planned = True


class Capacities(Section):
    """The Continental keys of `Reserves`.

    Attributes:
        fcr_mw: FCR, the same in both directions. [MW]
        frr_up_mw: Upward FRR. [MW]
        frr_down_mw: Downward FRR. [MW]
        frr_up_ahead_mw: Cheaper upward bids. Without them, FRR is called in proportion. [MW]
        frr_down_ahead_mw: Likewise, downward. [MW]
    """

    fcr_mw: Capacity = 0.0
    frr_up_mw: Capacity = 0.0
    frr_down_mw: Capacity = 0.0
    frr_up_ahead_mw: Capacity | None = None
    frr_down_ahead_mw: Capacity | None = None
