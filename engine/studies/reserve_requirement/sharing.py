"""How a synchronous area shares its primary reserve (equations 1 and 2)."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from hertzbank.datasets.errors import InputError
from hertzbank.scenario.validation import Section
from hertzbank.studies.inputs import Amount, Name, Positive

CONTINENTAL_RESERVE_MW = 3000.0
# The key that each rule shares by, then the others that it may have.
_RULE_KEYS = {
    "given": ("required_mw",),
    "continental": ("generation_gwh", "total_mw"),
    "nordic": ("fault_mw", "load_relief_mw"),
    "island": ("fault_mw", "load_relief_mw"),
}


class Scheme(Section):
    name: Name
    rule: Literal["continental", "nordic", "island", "given"]
    required_mw: dict[Name, Amount] = Field(default_factory=dict)
    generation_gwh: dict[Name, Amount] = Field(default_factory=dict)
    total_mw: Positive = CONTINENTAL_RESERVE_MW
    fault_mw: dict[Name, Amount] = Field(default_factory=dict)
    load_relief_mw: Amount = 0.0
    rules: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        own = _RULE_KEYS[self.rule]
        for key in sorted(self.model_fields_set - {"name", "rule", "rules", *own}):
            remedy = f"Remove it: that rule takes {' and '.join(own)}."
            raise InputError("", f"the {self.rule} rule does not use it", remedy, key)
        if not any(self.weights.values()):
            remedy = f"Give a number for each area: {own[0]} = {{ A = 100, B = 50 }}."
            raise InputError("", f"the {self.rule} rule needs it", remedy, own[0])
        return self

    @property
    def weights(self) -> Mapping[str, float]:
        return getattr(self, _RULE_KEYS[self.rule][0])

    @property
    def reserve_mw(self) -> float:
        """What all the areas hold together."""
        if self.rule == "given":
            return sum(self.required_mw.values())
        if self.rule == "continental":
            return self.total_mw
        return max(0.0, max(self.fault_mw.values()) - self.load_relief_mw)

    def share(self, area: str) -> float:
        """The area's contribution coefficient."""
        return self.weights[area] / sum(self.weights.values())

    def area_mw(self, area: str) -> float:
        return (
            self.required_mw[area] if self.rule == "given" else self.share(area) * self.reserve_mw
        )
