"""The keys of Nordic FCR-N and FCR-D. docs/nordic.md explains them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hertzbank.datasets.errors import InputError
from hertzbank.scenario.price_file import Price
from hertzbank.scenario.products import Products
from hertzbank.scenario.validation import Number, Section, Whole
from hertzbank.scenario.values import Capacity, Millihertz, Share

Minutes = Annotated[Number, Field(ge=0, le=100_000)]
Width = Annotated[Millihertz, Field(gt=0)]


class NordicProducts(Products):
    name = section = "nordic"
    title = "Nordic"
    in_words = "FCR-N and FCR-D"
    products = fcr_products = {"fcr_n": "FCR-N", "fcr_d_up": "FCR-D up", "fcr_d_down": "FCR-D down"}
    streams = {
        **{f"{product}_revenue": f"{label} capacity" for product, label in products.items()},
        "fcr_n_energy_revenue": "FCR-N energy",
        "nem_energy_revenue": "NEM energy",
    }


class Nordic(Section):
    """The Nordic operators' technical requirements, by default version 1.1. See docs/nordic.md.

    Minutes are of full activation. NEM and AEM are normal-state and alert-state energy management.

    Attributes:
        normal_band_mhz: The deviation that calls all FCR-N, and at which FCR-D begins. [mHz]
        fcr_d_span_mhz: The further deviation that calls all FCR-D. [mHz]
        window_seconds: The window of the running means in NEM and AEM. [s]
        fcr_n_energy_minutes: The energy that FCR-N needs each way, to be eligible. [minutes]
        fcr_n_nem_on_minutes: With less left, FCR-N turns NEM on. [minutes]
        fcr_n_nem_off_minutes: With this much again, it turns NEM off. [minutes]
        fcr_n_aem_on_minutes: With less left, FCR-N turns AEM on. [minutes]
        fcr_n_aem_off_minutes: With this much again, it turns AEM off. [minutes]
        fcr_n_nem_rate: The power of NEM for FCR-N. [share of its capacity]
        fcr_d_energy_minutes: The energy that each FCR-D needs, to be eligible. [minutes]
        fcr_d_nem_on_minutes: With less left, FCR-D turns NEM on. [minutes]
        fcr_d_nem_off_minutes: With this much again, it turns NEM off. [minutes]
        fcr_d_aem_on_minutes: With less left, FCR-D turns AEM on. [minutes]
        fcr_d_aem_off_minutes: With this much again, it turns AEM off. [minutes]
        fcr_d_nem_rate: The power of NEM for FCR-D. [share of its capacity]
    """

    normal_band_mhz: Width = 100.0
    fcr_d_span_mhz: Width = 400.0
    window_seconds: Annotated[Whole, Field(ge=10, le=900)] = 300
    fcr_n_energy_minutes: Minutes = 60.0
    fcr_n_nem_on_minutes: Minutes = 30.0
    fcr_n_nem_off_minutes: Minutes = 57.5
    fcr_n_aem_on_minutes: Minutes = 5.0
    fcr_n_aem_off_minutes: Minutes = 10.0
    fcr_n_nem_rate: Share = 0.34
    fcr_d_energy_minutes: Minutes = 20.0
    fcr_d_nem_on_minutes: Minutes = 20.0
    fcr_d_nem_off_minutes: Minutes = 20.0
    fcr_d_aem_on_minutes: Minutes = 5.0
    fcr_d_aem_off_minutes: Minutes = 10.0
    fcr_d_nem_rate: Share = 0.2

    @model_validator(mode="after")
    def _check_thresholds(self) -> Self:
        for state in ("fcr_n_nem", "fcr_n_aem", "fcr_d_nem", "fcr_d_aem"):
            on_key, off_key = f"{state}_on_minutes", f"{state}_off_minutes"
            on, off = getattr(self, on_key), getattr(self, off_key)
            if off < on:
                cause = f"the off-threshold of {off:g} min is below the on-threshold of {on:g} min"
                remedy = f"Raise {off_key} to {on:g} or more, or lower {on_key}."
                raise InputError("", cause, remedy, off_key)
        return self


class Capacities(Section):
    """The Nordic keys of `Reserves`.

    Attributes:
        fcr_n_mw: Nordic FCR-N. The Nordic products take the place of all those above. [MW]
        fcr_d_up_mw: Nordic FCR-D up. [MW]
        fcr_d_down_mw: Nordic FCR-D down. [MW]
    """

    fcr_n_mw: Capacity = 0.0
    fcr_d_up_mw: Capacity = 0.0
    fcr_d_down_mw: Capacity = 0.0


class Prices(Section):
    """The Nordic keys of `Prices`.

    Attributes:
        fcr_n: FCR-N capacity. [currency/MW/h]
        fcr_d_up: FCR-D up capacity. [currency/MW/h]
        fcr_d_down: FCR-D down capacity. [currency/MW/h]
    """

    fcr_n: Price | None = None
    fcr_d_up: Price | None = None
    fcr_d_down: Price | None = None


class Sections(Section):
    """The Nordic section of a `Scenario`.

    Attributes:
        nordic: `Nordic` requirements, where they differ from the defaults.
    """

    nordic: Nordic | None = None
