"""The paths that a unit has to survive, by its own rules.

A push is a share of full activation, positive upward: it asks the battery to discharge.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.state import ACTIVATION_UNITS
from hertzbank.scenario.sections import Rules
from hertzbank.simulation.parameters import rule_record

LONGEST_PATH_S = 48 * 3600


class Step(NamedTuple):
    """The pushes of the frequency and of FRR, from `start_s` until the next step."""

    start_s: int
    fcr: float
    frr: float


class Alert(NamedTuple):
    """A lead-in from `start_s`, then an alert of `lasts_s` at a share of full activation.

    `lead_in_s` is the part at the fast threshold; the fast trigger's time at full follows it.
    """

    start_s: int
    lead_in_s: int
    lasts_s: int
    share: float = 1.0


@dataclass(frozen=True)
class Envelope:
    """The rules that bound a path. Deviations are in 0.1 mHz, and the fields are those of RULES."""

    is_ler: bool
    slow: int
    fast: int
    full: int
    lead_in_s: int
    fast_s: int
    full_s: int
    min_activation_s: int
    recovery_s: int
    lead_s: int
    mtu_s: int
    alert_ends_early: bool

    @classmethod
    def of(cls, rules: Rules) -> Self:
        record = rule_record(rules)
        return cls(**{name: record[name].item() for name in cls.__dataclass_fields__})

    @property
    def window_s(self) -> int:
        """What a decision looks ahead."""
        return self.lead_s + self.mtu_s

    def block(self, start_s: int) -> Alert:
        """The alert of the worst case that the strategy plans for."""
        return Alert(start_s, self.lead_in_s, self.full_s - self.fast_s)

    def end_s(self, alert: Alert) -> int:
        return alert.start_s + alert.lead_in_s + self.fast_s + alert.lasts_s

    def spaced(self, alerts: Iterable[Alert]) -> tuple[Alert, ...]:
        """The alerts in order, each put off until the recovery time of the one before is over."""
        kept: list[Alert] = []
        for alert in sorted(alerts):
            earliest_s = self.end_s(kept[-1]) + max(1, self.recovery_s) if kept else 0
            kept.append(alert._replace(start_s=max(earliest_s, alert.start_s)))
        return tuple(kept)

    def path(
        self, seconds: int, steps: Sequence[Step], alerts: Iterable[Alert]
    ) -> tuple[NDArray[np.int16], NDArray[np.int32]]:
        """Deviation and activation. The first step starts at 0, and the alerts are `spaced`.

        The frequency's push is a share of what the envelope allows at that second. In a lead-in
        and an alert it gives only the direction. Any frequency is allowed for a unit that is no
        LER, so its alerts are wherever its steps cause them.
        """
        deviation, activation = np.empty(seconds, np.int16), np.empty(seconds, np.int32)
        most = self.slow if self.is_ler else self.full
        for step, end_s in zip(steps, [*(s.start_s for s in steps[1:]), seconds], strict=True):
            deviation[step.start_s : end_s] = -round(step.fcr * most)
            activation[step.start_s : end_s] = round(step.frr * ACTIVATION_UNITS)
        for alert in alerts if self.is_ler else ():
            part = deviation[alert.start_s : self.end_s(alert)]
            levels = self._levels(alert)[: len(part)]
            part[:] = np.where(part > 0, levels, -levels)
        return deviation, activation

    def _levels(self, alert: Alert) -> NDArray[np.int16]:
        # The alert must start on time and hold, or its seconds would lie outside the envelope.
        trigger = max(self.full, self.fast + 1)
        least = (self.fast if self.alert_ends_early else self.slow) + 1
        levels = np.empty(self.end_s(alert) - alert.start_s, np.int16)
        levels[: alert.lead_in_s] = self.fast
        levels[alert.lead_in_s : -alert.lasts_s] = trigger
        levels[-alert.lasts_s :] = max(least, round(alert.share * self.full))
        levels[-alert.lasts_s] = trigger
        return levels

    def short_of_alert(self, seconds: int) -> NDArray[np.int16]:
        """The most that frequency can stay high with no alert: it dips for single seconds."""
        cycle = np.full(self.lead_in_s + self.fast_s + 1, self.full, np.int16)
        cycle[self.fast_s :: self.fast_s + 1] = self.fast
        cycle[-1] = self.slow
        return np.resize(cycle, seconds)

    def paper_deviation(self) -> NDArray[np.int16]:
        """The path of Baltputnis et al. (EEM 2023), rebuilt from their text: two alerts.

        It stays 1 mHz under each threshold; its alerts last 45 min, or Tmin and 15 min if longer.
        """
        levels = np.maximum(0, [self.slow - 10, self.fast - 10, self.full - 10, self.full])
        levels[2:] = np.maximum(levels[2:], self.fast + 1)
        alert = [self.lead_in_s, self.fast_s, max(2700, self.min_activation_s + 900)]
        seconds = [7200, *alert, max(1, min(self.recovery_s, LONGEST_PATH_S)), *alert]
        return np.repeat(np.tile(levels, 2), seconds)[:LONGEST_PATH_S].astype(np.int16)
