"""The mixed-integer program for a stretch of MTUs: one battery's part."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from hertzbank.analyses.plan.problem import DAY_MINUTES, Problem, Unit
from hertzbank.analyses.plan.rates import BUY, DOWN, FCR, ROWS, SELL, UP
from hertzbank.analyses.plan.windows import worst_placements
from hertzbank.scenario.battery import loss_share
from hertzbank.solver import Floats, Indices, Model


@dataclass(frozen=True)
class Stretch:
    """MTUs `first` to `stop`. Those from `firm` on only look ahead, and need not be whole."""

    first: int
    firm: int
    stop: int


@dataclass(frozen=True)
class Limit:
    """Constraints of one rule, each an upper bound. The last axis of `rows` is the MTU."""

    battery: str
    rule: str
    rows: Indices
    first: int


class UnitProgram:
    """One battery's variables and constraints.

    Arrays begin `past` MTUs before the stretch, because a decision's window reaches back that far.
    With `earning` off, the objective is left empty.
    """

    def __init__(
        self,
        model: Model,
        problem: Problem,
        unit: Unit,
        stretch: Stretch,
        earlier_soc_mwh: Floats,
        earning: bool = True,
    ) -> None:
        self.model, self.problem, self.unit, self.stretch = model, problem, unit, stretch
        self.battery, self.limits = unit.battery, list[Limit]()
        self.now, self.past = slice(stretch.first, stretch.stop), problem.window.reach - 1
        self.count = stretch.stop - stretch.first
        self.firm = np.arange(stretch.first, stretch.stop) < stretch.firm
        self.all_sold = np.array([self._bids(row, earning) for row in ROWS])
        self.sold = self.all_sold[:, self.past :]
        self.all_soc, self.probabilities = self._energy_balance(earlier_soc_mwh)
        self.soc = self.all_soc[:, self.past :]
        self._keep_power()
        self._keep_soc()
        self._keep_cycles()
        if problem.keeps_face_value:
            self._keep_worst_case()
        if earning and self.battery.deep_surcharge_per_mwh:
            self._charge_deep_discharge()

    def limit(self, rule: str, *terms: tuple[ArrayLike, ArrayLike], upper: ArrayLike) -> Indices:
        rows = self.model.constrain(*terms, upper=upper)
        self.limits.append(Limit(self.unit.name, rule, rows, self.stretch.stop - rows.shape[-1]))
        return rows

    def before(self, values: Floats, fill: ArrayLike) -> Floats:
        """The last `past` columns, filled up where the plan has not begun."""
        filler = np.broadcast_to(fill, (*values.shape[:-1], self.past))
        return np.concatenate([filler, values], axis=-1)[..., values.shape[-1] :]

    def _bids(self, row: int, earning: bool) -> Indices:
        """A variable for each MTU; those of one block are the same variable."""
        model, given_mw = self.model, self.unit.sold_mw[row]
        before_mw = self.before(given_mw[: self.stretch.first], 0.0)
        before = model.variables(self.past, before_mw, before_mw)
        profit = self.unit.rates.expected_profit(row, self.now) * earning
        if not self.unit.free[row]:
            held_mw = given_mw[self.now]
            return np.r_[before, model.variables(self.count, held_mw, held_mw, profit)]
        block = self.problem.blocks[row, self.now] - self.problem.blocks[row, self.stretch.first]
        firsts = np.flatnonzero(np.diff(block, prepend=-1))
        most_mw = np.minimum.reduceat(self.unit.most_mw[row, self.now], firsts)
        bids = model.variables(len(firsts), 0, most_mw, np.add.reduceat(profit, firsts))
        return np.r_[before, bids[block]]

    def _energy_balance(self, earlier_soc_mwh: Floats) -> tuple[Indices, Floats]:
        """SOC by path and edge, and each path's probability. Scenarios that agree share a path."""
        model, rates = self.model, self.unit.rates
        known_mwh = self.before(earlier_soc_mwh[:, :-1], earlier_soc_mwh[:, :1])
        known_mwh = np.hstack([known_mwh, earlier_soc_mwh[:, -1:]])
        stored_mwh = rates.stored_mwh[..., self.now]
        course = np.hstack([known_mwh, stored_mwh.reshape(len(known_mwh), -1)])
        _, paths, path_of = np.unique(course, axis=0, return_index=True, return_inverse=True)
        known = model.variables(known_mwh[paths].shape, known_mwh[paths], known_mwh[paths])
        later = model.variables((len(paths), self.count), -np.inf)
        before = np.hstack([known[:, -1:], later[:, :-1]])
        moves = [(stored_mwh[paths, row], self.sold[row]) for row in ROWS]
        kept, lost_mwh = (self.unit.kept_share, before), self.unit.standby_mwh
        model.constrain((-1, later), kept, *moves, lower=lost_mwh, upper=lost_mwh)
        return np.hstack([known, later]), rates.probabilities @ np.eye(len(paths))[path_of.ravel()]

    def _keep_power(self) -> None:
        fcr, up, down = self.sold[[FCR, UP, DOWN]]
        power_mw = self.battery.power_mw
        limits_mw = self.unit.limits_mw
        either_way = (1, self.sold[[UP, DOWN]]), (1, self.sold[[SELL, BUY]])
        self.limit("power", (1, fcr), *either_way, (-1, self.sold[[BUY, SELL]]), upper=limits_mw)
        if self.problem.options.keep_worst_case:
            # Beside one direction's reserves, a trade must be able to undo the other's activation.
            terms = (self.problem.options.fcr_power_factor, fcr), (1, up), (1, down)
            self.limit("restoring_power", *terms, upper=limits_mw.min())
            if self.problem.keeps_safe_range and self.unit.free[BUY]:
                # This only speeds the search, which at first may buy and sell at once.
                trades = (1, self.sold[BUY]), (1, self.sold[SELL])
                self.model.constrain((1, fcr), *trades, upper=power_mw)
        else:  # `run` refuses reserves beyond the rating, whatever is traded against them.
            self.model.constrain((1, fcr), (1, self.sold[[UP, DOWN]]), upper=power_mw)

    def _keep_soc(self) -> None:
        battery, soc = self.battery, self.soc[:, 1:]
        self.limit("soc_min", (-1, soc), upper=-battery.limits.min_soc_mwh)
        self.limit("soc_max", (1, soc), upper=battery.limits.max_soc_mwh)
        final = battery.soc_final
        if final is None and self.unit.free[BUY]:
            final = battery.soc_initial  # Selling the first charge is no profit.
            if loss_share(battery) or self.problem.keeps_safe_range:
                # The downward worst case counts no loss, so a full store cannot be filled again.
                lost_mwh = self.unit.worst_loss_mw * self.problem.window.hours.sum()
                final = min(final, battery.soc_max - lost_mwh / battery.energy_mwh)
        if final is not None and self.stretch.stop == len(self.problem.periods):
            self.limit("soc_final", (-1, soc[:, -1:]), upper=-final * battery.energy_mwh)

    def _keep_cycles(self) -> None:
        """The day-ahead sales so far in each market day, also in one that only looks ahead."""
        problem, free = self.problem, self.unit.free
        cycles = problem.file.strategy.max_cycles_per_day
        if cycles is None or (free.any() and not free[SELL]):
            return
        sold_mwh = self.model.variables(self.count)
        sales = problem.periods.mtu_h, self.sold[SELL]
        rows = self.model.constrain((-1, sold_mwh), sales, lower=0, upper=0)
        same_day = np.diff(problem.periods.blocks(DAY_MINUTES)[self.now]) == 0
        self.model.add(rows[1:][same_day], 1, sold_mwh[:-1][same_day])
        self.limit("max_cycles", (1, sold_mwh), upper=cycles * self.battery.energy_mwh)

    def windows(self, row: int) -> Indices:
        """By decision, the variables of the MTUs in its window."""
        return sliding_window_view(self.all_sold[row], self.past + 1)

    def soc_at_decisions(self) -> tuple[Indices, Floats]:
        """A decision falls inside an MTU: the SOC at that MTU's two edges, and their weights."""
        hours, mtu_h = self.problem.window.hours, self.problem.periods.mtu_h
        count = self.count + self.problem.window.ahead
        edges = sliding_window_view(self.all_soc[:, : count + 1], 2, axis=1)
        return edges, np.array([hours[0] / mtu_h, 1 - hours[0] / mtu_h])

    def worst_loss_mwh(self, traded: Indices) -> Floats:
        """In the windows that end with these MTUs. Nothing is lost before the plan begins."""
        since_start_h = (traded + 1) * self.problem.periods.mtu_h
        return self.unit.worst_loss_mw * since_start_h.clip(0, self.problem.window.hours.sum())

    def worst_fcr(self, fcr: Indices) -> Indices:
        """A variable for each decision that is at least the FCR energy of every placement."""
        windows = sliding_window_view(fcr, self.problem.window.reach)
        fcr_mwh = self.model.variables(len(windows))
        patterns, pattern_of = np.unique(np.diff(windows) != 0, axis=0, return_inverse=True)
        for index, changes in enumerate(patterns):
            alike = pattern_of.ravel() == index
            hours = worst_placements(self.problem.window, tuple(changes))
            rows = self.model.constrain((-1, fcr_mwh[alike]), upper=np.zeros((len(hours), 1)))
            self.model.add(rows[..., None], hours[:, None], windows[alike])
        return fcr_mwh

    def _keep_worst_case(self) -> None:
        """On the planned SOC, no decision of the strategy finds a need in either direction."""
        battery, hours = self.battery, self.problem.window.hours
        lo_mwh = battery.limits.min_soc_mwh
        hi_mwh = battery.limits.max_soc_mwh
        fcr_mwh, (edges, weights) = self.worst_fcr(self.all_sold[FCR]), self.soc_at_decisions()
        leak_mwh = self.worst_loss_mwh(np.arange(self.stretch.first, self.stretch.stop))
        give, take = battery.discharge_efficiency, 1 / battery.charge_efficiency
        for rule, frr, sign, per_soc, room_mwh in (
            ("worst_case_up", UP, 1, -give, -lo_mwh * give - leak_mwh),
            ("worst_case_down", DOWN, -1, take, hi_mwh * take),
        ):
            bounds_mwh = np.broadcast_to(room_mwh, edges.shape[:2])
            rows = self.limit(rule, (1, fcr_mwh), upper=bounds_mwh)[..., None]
            self.model.add(rows, per_soc * weights, edges)
            for row, factor in ((frr, 1), (SELL, sign), (BUY, -sign)):
                self.model.add(rows, factor * hours, self.windows(row))

    def _charge_deep_discharge(self) -> None:
        """Each MWh by which SOC sinks further below the allowed depth costs the surcharge."""
        model, battery, soc = self.model, self.battery, self.soc
        floor_mwh = battery.deep_below_mwh
        deepest_mwh = floor_mwh - battery.limits.min_soc_mwh
        above_mwh = battery.limits.max_soc_mwh - floor_mwh
        if deepest_mwh <= 0:
            return
        depth = model.variables(soc.shape)
        model.constrain((1, depth), (1, soc), lower=floor_mwh)
        # Without a switch, `depth` could stay high while the battery recharges, and pay only once.
        below = model.variables(soc.shape, upper=1, integer=np.r_[True, self.firm])
        model.constrain((1, depth), (-deepest_mwh, below), upper=0)
        model.constrain((1, depth), (1, soc), (above_mwh, below), upper=floor_mwh + above_mwh)
        cost = -battery.deep_surcharge_per_mwh * self.probabilities[:, None]
        sinking = model.variables(depth[:, 1:].shape, cost=cost)
        model.constrain((1, sinking), (-1, depth[:, 1:]), (1, depth[:, :-1]), lower=0)
