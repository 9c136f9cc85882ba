"""The keys of a made-up fast frequency reserve (FFR), which discharges in full below a trigger."""

from hertzbank.scenario.price_file import Price
from hertzbank.scenario.products import Products
from hertzbank.scenario.validation import Section
from hertzbank.scenario.values import Capacity, Millihertz


class ToyProducts(Products):
    name = section = "toy"
    title = "Toy"
    in_words = "FFR"
    products = fcr_products = {"ffr": "FFR"}
    streams = {"ffr_revenue": "FFR capacity"}


class Toy(Section):
    trigger_mhz: Millihertz = 300.0  # Below the nominal frequency.
    energy_minutes: Capacity = 15.0  # Of full power, to be eligible.


class Capacities(Section):
    ffr_mw: Capacity = 0.0


class Prices(Section):
    ffr: Price | None = None


class Sections(Section):
    toy: Toy | None = None
