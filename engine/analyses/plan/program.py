"""The mixed-integer program for a stretch of MTUs: each battery's part, and their joint bids."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.rates import BUY, DOWN, FCR, RESERVES, ROWS, SELL, UP
from hertzbank.analyses.plan.windows import worst_placements
from hertzbank.solver import Floats, Indices, Model, Solution

_NOISE = 1e-7
_COVER_SHARE = 0.5  # Of a window's worst case; the rest is left for the activation itself.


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
        self.now, self.past = slice(stretch.first, stretch.stop), len(problem.window.hours) - 1
        self.count = stretch.stop - stretch.first
        self.firm = np.arange(stretch.first, stretch.stop) < stretch.firm
        self.all_sold = np.array([self._bids(row, earning) for row in ROWS])
        self.sold = self.all_sold[:, self.past :]
        self.all_soc, self.probabilities = self._energy_balance(earlier_soc_mwh)
        self.soc = self.all_soc[:, self.past :]
        self._keep_power()
        self._keep_soc()
        if problem.options.keep_worst_case:
            self.fcr_mwh = self._worst_fcr()
            self._keep_worst_case()
        if earning and self.battery.deep_surcharge_per_mwh:
            self._charge_deep_discharge()

    def _limit(self, rule: str, *terms: tuple[ArrayLike, ArrayLike], upper: ArrayLike) -> Indices:
        rows = self.model.constrain(*terms, upper=upper)
        self.limits.append(Limit(self.unit.name, rule, rows, self.stretch.stop - rows.shape[-1]))
        return rows

    def _before(self, values: Floats, fill: ArrayLike) -> Floats:
        """The last `past` columns, filled up where the plan has not begun."""
        filler = np.broadcast_to(fill, (*values.shape[:-1], self.past))
        return np.concatenate([filler, values], axis=-1)[..., values.shape[-1] :]

    def _bids(self, row: int, earning: bool) -> Indices:
        """A variable for each MTU; those of one block are the same variable."""
        model, given_mw = self.model, self.unit.sold_mw[row]
        before_mw = self._before(given_mw[: self.stretch.first], 0.0)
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
        known_mwh = self._before(earlier_soc_mwh[:, :-1], earlier_soc_mwh[:, :1])
        known_mwh = np.hstack([known_mwh, earlier_soc_mwh[:, -1:]])
        stored_mwh = rates.stored_mwh[..., self.now]
        course = np.hstack([known_mwh, stored_mwh.reshape(len(known_mwh), -1)])
        _, paths, path_of = np.unique(course, axis=0, return_index=True, return_inverse=True)
        known = model.variables(known_mwh[paths].shape, known_mwh[paths], known_mwh[paths])
        later = model.variables((len(paths), self.count), -np.inf)
        before = np.hstack([known[:, -1:], later[:, :-1]])
        moves = [(stored_mwh[paths, row], self.sold[row]) for row in ROWS]
        model.constrain((-1, later), (self.unit.kept_share, before), *moves, lower=0, upper=0)
        return np.hstack([known, later]), rates.probabilities @ np.eye(len(paths))[path_of.ravel()]

    def _keep_power(self) -> None:
        fcr, up, down = self.sold[[FCR, UP, DOWN]]
        power_mw = self.battery.power_mw
        either_way = (1, self.sold[[UP, DOWN]]), (1, self.sold[[SELL, BUY]])
        self._limit("power", (1, fcr), *either_way, (-1, self.sold[[BUY, SELL]]), upper=power_mw)
        if self.problem.options.keep_worst_case:
            # Beside one direction's reserves, a trade must be able to undo the other's activation.
            terms = (self.problem.options.fcr_power_factor, fcr), (1, up), (1, down)
            self._limit("restoring_power", *terms, upper=power_mw)
        else:  # `run` refuses reserves beyond the rating, whatever is traded against them.
            self.model.constrain((1, fcr), (1, self.sold[[UP, DOWN]]), upper=power_mw)

    def _keep_soc(self) -> None:
        battery, soc = self.battery, self.soc[:, 1:]
        self._limit("soc_min", (-1, soc), upper=-battery.soc_min * battery.energy_mwh)
        self._limit("soc_max", (1, soc), upper=battery.soc_max * battery.energy_mwh)
        final = battery.soc_final
        if final is None and self.unit.free[BUY]:
            final = battery.soc_initial  # Selling the first charge is no profit.
        if final is not None and self.stretch.stop == len(self.problem.periods):
            self._limit("soc_final", (-1, soc[:, -1:]), upper=-final * battery.energy_mwh)

    def windows(self, row: int) -> Indices:
        """By decision, the variables of the MTUs in its window."""
        return sliding_window_view(self.all_sold[row], self.past + 1)

    def _worst_fcr(self) -> Indices:
        """A variable for each decision that is at least the FCR energy of every placement."""
        fcr_mwh, windows = self.model.variables(self.count), self.windows(FCR)
        patterns, pattern_of = np.unique(np.diff(windows) != 0, axis=0, return_inverse=True)
        for index, changes in enumerate(patterns):
            alike = pattern_of.ravel() == index
            hours = worst_placements(self.problem.window, tuple(changes))
            rows = self.model.constrain((-1, fcr_mwh[alike]), upper=np.zeros((len(hours), 1)))
            self.model.add(rows[..., None], hours[:, None], windows[alike])
        return fcr_mwh

    def _keep_worst_case(self) -> None:
        """On the planned SOC, no decision of the strategy finds a need in either direction."""
        battery, hours, mtu_h = self.battery, self.problem.window.hours, self.problem.periods.mtu_h
        lo_mwh, hi_mwh = battery.soc_min * battery.energy_mwh, battery.soc_max * battery.energy_mwh
        # A decision falls inside an MTU, so its SOC lies between those at the MTU's edges.
        edges = sliding_window_view(self.all_soc[:, : self.count + 1], 2, axis=1)
        weights = np.array([hours[0] / mtu_h, 1 - hours[0] / mtu_h])
        since_start_h = (np.arange(self.stretch.first, self.stretch.stop) + 1) * mtu_h
        leaking_h = np.minimum(hours.sum(), since_start_h)
        leak_mwh = battery.self_discharge_per_day * hi_mwh * leaking_h / 24
        give, take = battery.discharge_efficiency, 1 / battery.charge_efficiency
        for rule, frr, sign, per_soc, room_mwh in (
            ("worst_case_up", UP, 1, -give, -lo_mwh * give - leak_mwh),
            ("worst_case_down", DOWN, -1, take, hi_mwh * take),
        ):
            bounds_mwh = np.broadcast_to(room_mwh, edges.shape[:2])
            rows = self._limit(rule, (1, self.fcr_mwh), upper=bounds_mwh)[..., None]
            self.model.add(rows, per_soc * weights, edges)
            for row, factor in ((frr, 1), (SELL, sign), (BUY, -sign)):
                self.model.add(rows, factor * hours, self.windows(row))

    def _charge_deep_discharge(self) -> None:
        """Each MWh by which SOC sinks further below the allowed depth costs the surcharge."""
        model, battery, soc = self.model, self.battery, self.soc
        floor_mwh = battery.deep_below_mwh
        deepest_mwh = floor_mwh - battery.soc_min * battery.energy_mwh
        above_mwh = battery.soc_max * battery.energy_mwh - floor_mwh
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


class Switches:
    """No battery buys and sells at once, or sells on the strength of a purchase's losses.

    The strategy counts a purchase in full toward a later sale in the same window. Once activation
    has moved SOC off the plan, it would so notice too late that the sale lacks what the purchase
    lost. Such a sale is allowed only where energy that is kept for reserves covers the loss.

    These either-or rules are added only where a solution breaks them. Few MTUs need them, and a
    switch in every MTU would make the search much slower.
    """

    def __init__(self, program: UnitProgram) -> None:
        self._program = program
        self._sells = np.full(program.count, -1)
        self._guarded = np.zeros(program.count, bool)
        self._drifted = program.unit.has_held_reserves(program.stretch.first)
        battery, window = program.battery, program.problem.window
        loss = 1 - battery.charge_efficiency * battery.discharge_efficiency
        self._exposure_hours = {
            BUY: loss * window.hours,
            FCR: -_COVER_SHARE * window.fcr_hours.min(axis=0),
            UP: -_COVER_SHARE * window.hours,
        }

    def tighten(self, values: Floats) -> bool:
        """Add the rules that a solution breaks, and say whether there were any."""
        program = self._program
        if not program.unit.free[BUY]:
            return False
        buying, selling = (values[program.sold[[BUY, SELL]]] > _NOISE) & program.firm
        both = buying & selling & (self._sells < 0)
        exposed = self._uncovered(values) & program.firm & ~self._guarded
        # If one sale needs a guard, the next solution would move it to a neighbour.
        exposed &= (exposed & selling).any()
        self._choose_direction((both | exposed) & (self._sells < 0))
        self._guard_sales(exposed)
        return bool((both | exposed).any())

    def _uncovered(self, values: Floats) -> NDArray[np.bool_]:
        program = self._program
        exposure_mwh = np.zeros(program.count)
        for row, hours in self._exposure_hours.items():
            exposure_mwh += values[program.windows(row)] @ hours
        drifts = self._drifted | (values[program.sold[RESERVES]].sum(axis=0).cumsum() > _NOISE)
        return (exposure_mwh > _NOISE) & drifts & program.problem.options.keep_worst_case

    def _choose_direction(self, mtus: NDArray[np.bool_]) -> None:
        program, model = self._program, self._program.model
        sold, power_mw = program.sold, program.battery.power_mw
        sells = self._sells[mtus] = model.variables(int(mtus.sum()), upper=1, integer=True)
        model.constrain((1, sold[SELL, mtus]), (-power_mw, sells), upper=0)
        model.constrain((1, sold[BUY, mtus]), (power_mw, sells), upper=power_mw)

    def _guard_sales(self, mtus: NDArray[np.bool_]) -> None:
        program, model = self._program, self._program.model
        power_mw = program.battery.power_mw
        drifts = model.variables(int(mtus.sum()), self._drifted, 1, integer=True)
        for drift, mtu in zip(drifts, np.flatnonzero(mtus), strict=True):
            bids = np.unique(program.sold[RESERVES, : mtu + 1])
            model.constrain((1, bids), (-power_mw, drift), upper=0)
        most_mwh = power_mw * self._exposure_hours[BUY].sum()
        both_on = (most_mwh, self._sells[mtus]), (most_mwh, drifts)
        rows = model.constrain(*both_on, upper=2 * most_mwh)
        for row, hours in self._exposure_hours.items():
            model.add(rows[:, None], hours, program.windows(row)[mtus])
        self._guarded |= mtus


class FleetProgram:
    """The program of the batteries that bid together.

    `socs_mwh` has, for each battery, the SOC of each scenario up to the stretch's start.
    """

    def __init__(
        self,
        problem: Problem,
        units: Sequence[Unit],
        stretch: Stretch,
        socs_mwh: Sequence[Floats],
        earning: bool = True,
    ) -> None:
        self.model, self._options = Model(), problem.options
        self.programs = [
            UnitProgram(self.model, problem, unit, stretch, soc_mwh, earning)
            for unit, soc_mwh in zip(units, socs_mwh, strict=True)
        ]
        for row in (FCR, UP, DOWN):
            self._bid_whole(row)

    def _bid_whole(self, row: int) -> None:
        """In each block, the batteries' shares add up to a whole number of bids."""
        shares = [np.unique(p.sold[row, p.firm]) for p in self.programs if p.unit.free[row]]
        if shares:
            bids = self.model.variables(len(shares[0]), integer=True)
            terms = [(1, share) for share in shares]
            self.model.constrain((-self._options.bid_mw, bids), *terms, lower=0, upper=0)

    def solve(self) -> Solution:
        switches = [Switches(program) for program in self.programs]
        gap, time_limit_s = self._options.gap, self._options.time_limit_seconds
        while True:
            solution = self.model.solve(maximise=True, gap=gap, time_limit_s=time_limit_s)
            if not sum(each.tighten(solution.values) for each in switches):
                return solution
