"""Publishers of prices whose files leave something unsaid. docs/reading.md shows how to add one."""

import re
from dataclasses import replace

from hertzbank.datasets.rows.clock import MARKET_ZONE
from hertzbank.datasets.rows.layout import Layout
from hertzbank.datasets.tables.headers import key

_TENDERS = Layout(
    "regelleistung.net",
    time=("date_from", "product(name)?"),
    unit="EUR/MW/block",
    zone=MARKET_ZONE,
    where=("tender_number", "1"),  # A second tender buys only what the first left open.
    rather_not="min|marginal",  # FRR capacity is paid as bid: a typical bid earns the average.
)

_MIMER = Layout(
    "Svenska kraftnät",
    unit="",
    zone="Europe/Stockholm",
    also=("datum|period", r"fcr_(n|d_upp|d_ned)_pris_\w+"),
    volumes=r"total|(total|se\d|dk2)_fcr(n|d_[a-z]+)",
)

# In a unit, {} is the currency that the file names.
LAYOUTS = (
    replace(
        _TENDERS,
        row=r"(?i)(?!.*\|(NEGPOS|POS|NEG)_\d\d_\d\d\|).*\|(NEGPOS|POS|NEG)_\w+\|.*",
        refusal=(
            "its products are not blocks of hours",
            "Use the capacity market's results, with products such as POS_00_04.",
        ),
    ),
    replace(
        _TENDERS,
        time=("delivery_date", "product"),
        row=r".*\|(POS|NEG)_\d{3}\|.*",
        refusal=(
            "it holds the prices of bids in the energy market, not those of activated energy",
            "Use ENTSO-E's prices of activated balancing energy (A84).",
        ),
    ),
    _TENDERS,
    Layout("SMARD", unit="", zone=MARKET_ZONE, mark="(resolutions|auflösungen)$"),
    Layout("Baltic Transparency Dashboard", unit="", also=("measurement_unit",), rather_not="mfrr"),
    Layout(
        "Nord Pool", unit="{}/MWh", also=("deliverystart", "deliverydatecet|market", "currency")
    ),
    Layout(
        "Elering",
        unit="EUR/MWh",
        also=("timestamp", "price", "series"),
        row=r"\d+\|[^|]*\|(ee|fi|lt|lv)",
    ),
    Layout(
        "OMIE",
        unit="EUR/MWh",
        zone="Europe/Madrid",
        mark="^marginalpdbc",
        # The order of OMIE's "Modelo de Ficheros", version 1.36, section 6.18.
        header=("year", "month", "day", "period", "Portugal day-ahead", "Spain day-ahead"),
    ),
    _MIMER,
    replace(_MIMER, also=("se1_fcrn", "dk2_fcrn")),
    # Total is the mean of the day's two auctions, weighted by their volumes.
    Layout("Energinet", unit="", also=("price_?total_?eur",), rather=("auction_?type", "Total")),
)

# Energinet's headers name only a currency, and are often copied into tables of other layouts.
_UNITS_BY_HEADER = {
    "fcr(n|dup|ddown)price(eur|dkk)|pricetotaleur": "{}/MW/h",
    "spotprice(eur|dkk)": "{}/MWh",
}


def usual_unit(heading: str) -> str | None:
    """The unit that goes with a publisher's header."""
    units, letters = _UNITS_BY_HEADER.items(), key(heading).replace("_", "")
    return next((unit for pattern, unit in units if re.fullmatch(pattern, letters)), None)
