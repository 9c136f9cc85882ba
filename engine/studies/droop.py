"""The primary reserve that a unit can give (Bompard et al. 2018, section 4 e)."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hertzbank.datasets.errors import InputError
from hertzbank.scenario.validation import Number, Section
from hertzbank.studies.inputs import Amount, Name

NOMINAL_HZ = 50.0
FULL_ACTIVATION_MHZ = 200.0


class Unit(Section):
    """It gives reserve by its droop, or up to `reserve_mw`. With neither, it gives none."""

    name: Name
    max_mw: Amount
    min_mw: Amount = 0.0
    droop: Annotated[Number, Field(gt=0)] | None = None
    reserve_mw: Amount | None = None

    @model_validator(mode="after")
    def _check_unit(self) -> Self:
        if self.min_mw > self.max_mw:
            raise InputError("", f"{self.min_mw:g} is above max_mw", "Lower it.", "min_mw")
        if self.droop is not None and self.reserve_mw is not None:
            raise InputError("", "droop and reserve_mw are both given", "Keep one of them.")
        if self.droop is not None and self.droop >= 1:
            remedy = f"Give a share: {self.droop / 100:g} for {self.droop:g} %."
            raise InputError("", f"{self.droop:g} is not below 1", remedy, "droop")
        return self

    def available_reserve_mw(self, full_activation_mhz: float, nominal_hz: float) -> float:
        reserve_mw = self.reserve_mw or 0.0
        if self.droop is not None:
            reserve_mw = self.max_mw * full_activation_mhz / 1000 / nominal_hz / self.droop
        return min(reserve_mw, self.max_mw - self.min_mw)
