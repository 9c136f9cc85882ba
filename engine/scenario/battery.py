"""The scenario's section on the battery, and the limits that follow from it."""

from typing import NamedTuple, Self

from pydantic import model_validator

from hertzbank.datasets.errors import InputError
from hertzbank.scenario.validation import Section
from hertzbank.scenario.values import Efficiency, Share, Size, require_order

POWER_TOLERANCE_MW = 1e-9
STORE_LOSSES = ("standby_loss", "no_load_loss", "full_load_loss")


class Limits(NamedTuple):
    """What a battery may store, and the power that it may have at the grid connection.

    Whatever limits a flow asks here. `power_mw` is the rating, which losses and costs go by.
    """

    min_soc_mwh: float
    max_soc_mwh: float
    usable_mwh: float  # Between those two.
    max_discharge_mw: float
    max_charge_mw: float


class Battery(Section):
    """The unit. See docs/model.md for its losses.

    Attributes:
        power_mw: The rating at the grid connection, in both directions. [MW]
        energy_mwh: The rated energy. [MWh]
        charge_efficiency: One way, not the round trip. [share of 1]
        discharge_efficiency: The other way. [share of 1]
        soc_min: The lower SOC limit. [share of energy_mwh]
        soc_max: The upper SOC limit. [share of energy_mwh]
        soc_initial: The SOC at the start. [share of energy_mwh]
        self_discharge_per_day: Lost from the store. [share of the stored energy a day]
        standby_loss: Lost in every second. [share of power_mw]
        no_load_loss: Lost while any power flows. [share of power_mw]
        full_load_loss: Lost at full power; it goes with the power squared. [share of power_mw]
        auxiliary_load: Drawn from the grid, as for cooling. [share of power_mw]
    """

    power_mw: Size
    energy_mwh: Size
    charge_efficiency: Efficiency = 0.95
    discharge_efficiency: Efficiency = 0.95
    soc_min: Share = 0.1
    soc_max: Share = 0.9
    soc_initial: Share = 0.5
    self_discharge_per_day: Share = 0.0
    standby_loss: Share = 0.0
    no_load_loss: Share = 0.0
    full_load_loss: Share = 0.0
    auxiliary_load: Share = 0.0

    @property
    def limits(self) -> Limits:
        """`min_soc_mwh`, `max_soc_mwh`, `usable_mwh`, `max_discharge_mw` and `max_charge_mw`."""
        energy_mwh = self.energy_mwh
        min_soc_mwh = self.soc_min * energy_mwh
        max_soc_mwh = self.soc_max * energy_mwh
        usable_mwh = (self.soc_max - self.soc_min) * energy_mwh
        max_discharge_mw = max_charge_mw = self.power_mw
        return Limits(min_soc_mwh, max_soc_mwh, usable_mwh, max_discharge_mw, max_charge_mw)

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        require_order(self, "soc_min", "soc_max", strict=True)
        require_order(self, "soc_min", "soc_initial", "soc_max")
        if (lost := loss_share(self)) >= self.charge_efficiency - 1e-12:
            cause = (
                f"{' + '.join(STORE_LOSSES)} = {lost:g} is not below charge_efficiency "
                f"= {self.charge_efficiency:g}, so that charging at full power would store nothing"
            )
            largest = max(STORE_LOSSES, key=lambda key: getattr(self, key))
            raise InputError("", cause, "Give shares of power_mw: 0.02 for 2 %.", largest)
        return self


def loss_share(battery: Battery) -> float:
    """The store's losses at full power, beyond the efficiencies, as a share of the rating."""
    return battery.standby_loss + battery.no_load_loss + battery.full_load_loss
