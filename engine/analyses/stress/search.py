"""A seeded search for the worst path: random ones first, then changes to the worst so far.

Nothing here knows of a particular failure. It knows where a strategy is blind: it hears of a
change only at its next decision, so changes are tried most often right at a decision.
"""

import random
from collections.abc import Iterator
from typing import NamedTuple

from hertzbank.analyses.stress.cases import Case, Outcome, Unit
from hertzbank.analyses.stress.envelope import LONGEST_PATH_S, Alert, Envelope, Step
from hertzbank.analyses.stress.starts import Start, Starts

_SHORTEST_S = 12 * 3600
_KEPT = 12
_RANDOM_FIRST_SHARE = 0.3
_RANDOM_LATER_SHARE = 0.1
_RECOVERY_SHARE = 0.3  # Of an LER's changes, those that go on from the slowest recoveries.


class Plan(NamedTuple):
    """The few numbers from which a path is drawn."""

    start: Start
    steps: tuple[Step, ...]
    alerts: tuple[Alert, ...]


def path_seconds(unit: Unit, envelope: Envelope) -> int:
    """Whole hours, with room for trades to build up and reverse, and for two recoveries."""
    cycle_s = envelope.end_s(envelope.block(0)) + envelope.recovery_s if envelope.is_ler else 0
    seconds = max(_SHORTEST_S, 6 * envelope.window_s, 2 * cycle_s + envelope.window_s)
    if unit.scenario.strategy.min_cycles_per_day > 0:
        seconds += 24 * 3600  # Cycling only begins after a day.
    return min(LONGEST_PATH_S, -(-seconds // 3600) * 3600)


class Search:
    """Runs paths inside the envelope, and goes on from those that went worst."""

    def __init__(self, unit: Unit, envelope: Envelope, starts: Starts, seed: int) -> None:
        self._unit, self._envelope, self._rng = unit, envelope, random.Random(seed)
        self._gives_frr = unit.gives_frr
        self.seconds = path_seconds(unit, envelope)
        self._starts = [starts.ahead_of(time_s, self.seconds // 2) for time_s in starts.moments_s]

    def run(self, count: int) -> Iterator[tuple[Case, Outcome]]:
        # A plan for each score, so that equals do not crowd out the rest.
        by_energy: dict[tuple[float, ...], Plan] = {}
        by_recovery: dict[tuple[float, ...], Plan] = {}
        for index in range(count):
            if index < count * _RANDOM_FIRST_SHARE or self._chance(_RANDOM_LATER_SHARE):
                plan = self._random_plan()
            else:
                slow = self._envelope.is_ler and self._chance(_RECOVERY_SHARE)
                ranked = sorted((by_recovery if slow else by_energy).items(), reverse=True)
                plan = self._changed(ranked[int(len(ranked) * self._rng.random() ** 2)][1])
            case = self._case(plan)
            outcome = self._unit.outcome(case)
            by_energy[outcome.unexcused_shortfall_mwh, outcome.uncovered_need_mwh] = plan
            by_recovery[outcome.longest_recovery_s,] = plan
            for kept in (by_energy, by_recovery):
                if len(kept) > _KEPT:
                    del kept[min(kept)]
            yield case, outcome

    def _case(self, plan: Plan) -> Case:
        path = self._envelope.path(self.seconds, plan.steps, plan.alerts)
        text = f"a path of {self.seconds // 3600} h that the search found"
        return plan.start.case(text, self._unit.scenario.battery.soc_initial, *path)

    def _chance(self, share: float) -> bool:
        return self._rng.random() < share

    def _snapped_s(self, time_s: float) -> int:
        """Mostly the decision before a time; else the MTU's start or the minute."""
        mtu_s, lead_s = self._envelope.mtu_s, self._envelope.lead_s
        grid_s, offset_s = self._rng.choice([(mtu_s, lead_s)] * 4 + [(mtu_s, 0), (60, 0)])
        return max(0, int(time_s + offset_s) // grid_s * grid_s - offset_s)

    def _any_time_s(self) -> int:
        return self._snapped_s(self._rng.uniform(0, self.seconds))

    def _moved_s(self, time_s: int) -> int:
        by_s = self._rng.choice([1, 10, 60, 60, 300, self._envelope.mtu_s, self._envelope.mtu_s])
        return time_s + by_s * self._rng.choice([-3, -2, -1, -1, 1, 1, 2, 3])

    def _step(self, start_s: int, way: int) -> Step:
        """Mostly everything pushing one way."""
        fcr, frr = (
            way if self._chance(0.8) else self._rng.choice([0, -way, self._rng.uniform(-1, 1)])
            for _ in range(2)
        )
        return Step(start_s, fcr, frr * self._gives_frr)

    def _alert(self, near_s: int) -> Alert:
        """Mostly the planned block: starting at a time, or ending with the window from there."""
        envelope, rng = self._envelope, self._rng
        alert = envelope.block(0)
        if self._chance(0.4):
            alert = alert._replace(lasts_s=60 * rng.randint(1, 240))
        if self._chance(0.2):
            alert = alert._replace(lead_in_s=rng.randint(0, envelope.lead_in_s))
        if self._chance(0.2):
            alert = alert._replace(share=rng.random())
        slack_s = envelope.window_s - envelope.end_s(alert)
        offsets_s = [0, slack_s, -alert.lead_in_s, -alert.lead_in_s - envelope.fast_s]
        return alert._replace(start_s=near_s + rng.choice(offsets_s))

    def _random_plan(self) -> Plan:
        """Activation that keeps reversing, each time after trades have built up against it."""
        rng, window_s = self._rng, self._envelope.window_s
        steps, time_s, way = [], 0, rng.choice([-1, 1])
        longest_s = rng.choice([window_s, 3 * window_s, 3 * window_s, self.seconds])
        while time_s < self.seconds:
            steps.append(self._step(self._snapped_s(time_s), way))
            time_s, way = time_s + rng.randint(self._envelope.mtu_s, longest_s), -way
        turns_s = [rng.choice(steps).start_s, rng.choice(steps).start_s, self._any_time_s()]
        alerts = [self._alert(rng.choice(turns_s)) for _ in range(rng.randint(0, 4))]
        return self._plan(rng.choice(self._starts), steps, alerts)

    def _changed(self, plan: Plan) -> Plan:
        rng, steps, alerts = self._rng, list(plan.steps), list(plan.alerts)
        while True:
            if self._envelope.is_ler and self._chance(0.45):
                self._change_alerts(alerts, steps)
            else:
                self._change_steps(steps, alerts)
            if self._chance(0.6):
                start = rng.choice(self._starts) if self._chance(0.1) else plan.start
                return self._plan(start, steps, alerts)

    def _change_steps(self, steps: list[Step], alerts: list[Alert]) -> None:
        rng = self._rng
        index, way, time_s = rng.randrange(len(steps)), rng.choice([-1, 1]), self._any_time_s()
        match rng.randrange(6):
            case 0:
                steps[index] = steps[index]._replace(start_s=self._moved_s(steps[index].start_s))
            case 1:
                steps[index] = self._step(steps[index].start_s, way)
            case 2:
                steps.append(self._step(time_s, way))
            case 3 if len(steps) > 1:
                del steps[index]
            case 4:  # Everything from a step on comes earlier or later.
                from_s, by_s = steps[index].start_s, self._moved_s(0)
                steps[:] = [s._replace(start_s=s[0] + by_s * (s[0] >= from_s)) for s in steps]
                alerts[:] = [a._replace(start_s=a[0] + by_s * (a[0] >= from_s)) for a in alerts]
            case _:  # The worst case of one decision comes true.
                time_s = rng.choice([time_s, self._snapped_s(steps[index].start_s)])
                end_s = time_s + 2 * self._envelope.window_s
                steps[:] = [step for step in steps if not time_s <= step.start_s < end_s]
                steps.append(Step(time_s, way, way * self._gives_frr))
                if self._chance(0.5):
                    alerts.append(self._alert(time_s))

    def _change_alerts(self, alerts: list[Alert], steps: list[Step]) -> None:
        rng = self._rng
        change = rng.randrange(6) if alerts else 0
        old = alerts.pop(rng.randrange(len(alerts))) if change else None
        if old is None or change == 1:
            alerts.append(self._alert(rng.choice([rng.choice(steps).start_s, self._any_time_s()])))
        elif change == 2:
            alerts.append(old._replace(start_s=self._moved_s(old.start_s)))
        elif change == 3:
            alerts.append(old._replace(lasts_s=max(1, self._moved_s(old.lasts_s))))
        elif change == 4:
            alerts.append(old._replace(share=min(1.0, max(0.0, old.share + rng.gauss(0, 0.2)))))

    def _plan(self, start: Start, steps: list[Step], alerts: list[Alert]) -> Plan:
        """Put the parts in order and inside the envelope, and drop those that change nothing."""
        kept: list[Step] = []
        by_time = {min(self.seconds - 1, max(0, step.start_s)): step for step in steps}
        for start_s, step in sorted(by_time.items()):
            if not kept or kept[-1][1:] != step[1:]:
                kept.append(step._replace(start_s=start_s if kept else 0))
        spaced = self._envelope.spaced(alerts if self._envelope.is_ler else ())
        return Plan(start, tuple(kept), tuple(a for a in spaced if a.start_s < self.seconds))
