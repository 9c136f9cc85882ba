"""One plant's economics. Equation numbers are those of Mahnitko, Lomane and Zicmane (2025)."""

from typing import Self

from pydantic import model_validator

from hertzbank.datasets.errors import InputError
from hertzbank.scenario.validation import Section
from hertzbank.studies.inputs import Amount, Name, Price


class Plant(Section):
    name: Name
    bus: Name | None = None
    fixed_cost: Amount = 0.0  # α, per hour
    linear_cost: Price  # β, per MWh
    quadratic_cost: Amount = 0.0  # γ, per MW² and hour
    min_mw: Amount = 0.0
    max_mw: Amount
    reserve_min_mw: Amount = 0.0
    reserve_max_mw: Amount | None = None

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.lowest_mw > self.highest_mw:
            remedy = "Keep min_mw + reserve_min_mw ≤ max_mw, and reserve_min_mw ≤ reserve_max_mw."
            raise InputError("", f"no output of {self.name} meets all its limits", remedy)
        return self

    @property
    def lowest_mw(self) -> float:
        """All that is not output is reserve (equation 2), so a reserve limit bounds the output."""
        if self.reserve_max_mw is None:
            return self.min_mw
        return max(self.min_mw, self.max_mw - self.reserve_max_mw)

    @property
    def highest_mw(self) -> float:
        return self.max_mw - self.reserve_min_mw

    def cost(self, output_mw: float) -> float:
        """Equation 4."""
        return self.fixed_cost + self.linear_cost * output_mw + self.quadratic_cost * output_mw**2

    def marginal_cost(self, output_mw: float) -> float:
        """Equation 7."""
        return self.linear_cost + 2 * self.quadratic_cost * output_mw

    def payment(self, output_mw: float, energy_price: float, reserve_price: float) -> float:
        """The plant's term of equation 9. Less the cost, it is the benefit of equation 3."""
        return energy_price * output_mw + reserve_price * (self.max_mw - output_mw)

    def reserve_price(self, output_mw: float, energy_price: float) -> float:
        """Equation 10: the profit lost on the last MW held back."""
        return energy_price - self.marginal_cost(output_mw)

    def out_of_merit_price(self, energy_price: float) -> float | None:
        """Equation 11: the loss at the lowest output, per MW of reserve. None while in merit."""
        output_mw = self.lowest_mw
        if energy_price >= self.marginal_cost(output_mw) or output_mw == self.max_mw:
            return None
        return (self.cost(output_mw) - energy_price * output_mw) / (self.max_mw - output_mw)

    def reserve_bid(self, output_mw: float, energy_price: float) -> float:
        """What the plant asks in the reserve market."""
        price = self.out_of_merit_price(energy_price)
        return max(0.0, self.reserve_price(output_mw, energy_price) if price is None else price)

    def best_output_mw(self, energy_price: float, reserve_price: float) -> float:
        """Equation 6 solved for the output, within the plant's limits."""
        margin = energy_price - reserve_price
        if margin <= self.marginal_cost(self.lowest_mw):
            return self.lowest_mw
        if margin >= self.marginal_cost(self.highest_mw):
            return self.highest_mw
        return (margin - self.linear_cost) / (2 * self.quadratic_cost)
