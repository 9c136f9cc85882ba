"""The Nordic FCR-N and FCR-D. Table numbers are those of the operators' technical requirements."""

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.nordic import records, totals
from hertzbank.scenario.nordic import Nordic, NordicProducts
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.family import Family, Sold, UpAndDown
from hertzbank.simulation.nordic import NordicDriver, requirements_of
from hertzbank.simulation.totals import TotalsTable


class NordicFamily(NordicProducts, Family):
    driver = NordicDriver
    totals = TotalsTable(totals.TOTALS)
    event_kinds = records.KIND._fields
    unavailable_kinds = tuple(f"{product}_aem" for product in records.PRODUCTS)
    trace = records.TRACE
    advice_at_any_size = (
        "Energy management starts at fixed minutes from a limit, whatever the size: look to the "
        "thresholds of AEM in [nordic], the losses, and any day-ahead position."
    )
    telling_fields = (
        "sold_mw_hours",
        "available_share",
        "endurance_minutes",
        "wanted_available_share",
    )

    def rules_of(self, scenario: Scenario) -> Nordic:
        return requirements_of(scenario)

    def full_activation_mw(self, sold: Sold) -> UpAndDown:
        return sold["fcr_n_mw"] + sold["fcr_d_up_mw"], sold["fcr_n_mw"] + sold["fcr_d_down_mw"]

    def eligible_power_mw(self, scenario: Scenario, sold: Sold) -> UpAndDown:
        """Table 10's power: each product's capacity, and room for its energy management."""
        rules = requirements_of(scenario)
        for_fcr_n_mw = (1 + rules.fcr_n_nem_rate) * sold["fcr_n_mw"]
        up_mw = sold["fcr_d_up_mw"] + rules.fcr_d_nem_rate * sold["fcr_d_down_mw"]
        down_mw = sold["fcr_d_down_mw"] + rules.fcr_d_nem_rate * sold["fcr_d_up_mw"]
        return for_fcr_n_mw + up_mw, for_fcr_n_mw + down_mw

    def eligible_energy_mwh(self, scenario: Scenario, sold: Sold) -> NDArray[np.float64]:
        """Table 10's energy: FCR-N's in both directions, and each FCR-D's in its own."""
        rules = requirements_of(scenario)
        fcr_d_mwh = (sold["fcr_d_up_mw"] + sold["fcr_d_down_mw"]) * rules.fcr_d_energy_minutes / 60
        return 2 * sold["fcr_n_mw"] * rules.fcr_n_energy_minutes / 60 + fcr_d_mwh


FAMILY = NordicFamily()
