"""What the robust strategy needs of a schedule, as linear constraints.

The symbols are those of docs/safe-energy.md. Each constraint has a column for each decision, by
the MTU that it trades. They begin before the stretch, where a decision sees the stretch's FCR.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from hertzbank.analyses.plan.program import UnitProgram
from hertzbank.analyses.plan.rates import BUY, DOWN, FCR, RESERVES, SELL, UP
from hertzbank.families.continental import energy_hours, fcr_power_factor
from hertzbank.kernels.rules.lots import LOT_TOLERANCE
from hertzbank.kernels.strategies.robust import widest_spread_mwh
from hertzbank.simulation.parameters import rule_record
from hertzbank.solver import Floats, Indices

# Reserves that are sold already may break these. The plan then adds nothing to the breach.
YIELDING_RULES = ("trading_power", "eligible_power", "eligible_energy")
_SOLVER_NOISE = 1e-5
_LEAST_H = 1 / 4


def keep_safe_range(program: UnitProgram) -> None:
    safe_range = _SafeRange(program)
    safe_range.keep_inside()
    safe_range.keep_room_for_a_trade()
    safe_range.keep_power_to_trade()
    safe_range.keep_eligible()


class _SafeRange:
    def __init__(self, program: UnitProgram) -> None:
        self._program, self._model, self._battery = program, program.model, program.battery
        problem, unit, stretch = program.problem, program.unit, program.stretch
        self._window, self._rules = problem.window, problem.file.rules
        self._record = rule_record(self._rules, problem.file.strategy).view(np.recarray)[0]
        self._share, ahead = self._window.lasting_share, self._window.ahead
        self._drawn = 1 / self._battery.discharge_efficiency
        self._stored = self._battery.charge_efficiency
        self._traded = np.arange(stretch.first - ahead, stretch.stop)
        # What is settled: the past, and what the file has sold. It reaches past the stretch.
        held_mw = unit.sold_mw[:, stretch.first : stretch.stop + ahead] * ~unit.free[:, None]
        held_mw = np.pad(held_mw, ((0, 0), (0, program.count + ahead - held_mw.shape[1])))
        known_mw = np.hstack([program.before(unit.sold_mw[:, : stretch.first], 0.0), held_mw])
        self._known_mw = known_mw[:, : program.past + program.count]
        self._known_fcr_mw, later_mw = known_mw[FCR], held_mw[FCR, program.count :]
        self._fcr = np.r_[program.all_sold[FCR], self._model.variables(ahead, later_mw, later_mw)]
        self._block_mwh = program.worst_fcr(self._fcr)  # X, at the grid connection.

    def _limit(self, rule: str, *terms: tuple[ArrayLike, ArrayLike], upper: Floats) -> Indices:
        """An earlier day kept its own decisions only to the solver's tolerance."""
        is_settled = (self._traded >= 0) & (self._traded < self._program.stretch.first)
        return self._program.limit(rule, *terms, upper=upper + is_settled * _SOLVER_NOISE)

    def _add_window(self, rows: Indices, per_hour: ArrayLike, variables: Indices) -> None:
        """Add what each decision's window makes of a rate, for which each MTU has a variable."""
        hours = self._window.hours
        rates = sliding_window_view(np.broadcast_to(per_hour, variables.shape), len(hours))
        self._model.add(rows[..., None], rates * hours, sliding_window_view(variables, len(hours)))

    def keep_inside(self) -> None:
        """From the planned SOC, `low − X` and `high + X` end each window within the limits."""
        program, battery, sold = self._program, self._battery, self._program.all_sold
        edges, weights = program.soc_at_decisions()
        paths = np.zeros(edges.shape[:2])
        lo_mwh = battery.limits.min_soc_mwh
        hi_mwh = battery.limits.max_soc_mwh
        block = self._drawn, self._block_mwh

        # g is convex, so a variable above both of its lines is exact.
        falls = self._model.variables(sold.shape[1], -np.inf)
        pushes = (self._share, FCR), (1, UP), (1, SELL), (-1, BUY)
        slopes = np.array([[self._drawn], [self._stored]])
        self._model.constrain((-1, falls), *((slopes * k, sold[row]) for k, row in pushes), upper=0)
        room_mwh = paths - lo_mwh - program.worst_loss_mwh(self._traded)
        rows = self._limit("worst_case_up", block, upper=room_mwh)
        self._model.add(rows[..., None], -weights, edges)
        self._add_window(rows, 1, falls)

        # Here either line is a safe bound. The steeper one is exact where a sale must outweigh
        # the downward reserves, and the other one where it does not.
        known_mw = self._known_mw
        sale_wins = self._share * known_mw[FCR] + known_mw[DOWN] <= known_mw[SELL]
        sale_wins[program.past :] &= not program.unit.free[[FCR, DOWN]].any()
        slope = np.where(sale_wins, self._drawn, self._stored)
        rows = self._limit("worst_case_down", block, upper=paths + hi_mwh)
        self._model.add(rows[..., None], weights, edges)
        rises = (slope * self._share, FCR), (slope, DOWN), (-slope, SELL), (self._stored, BUY)
        for per_hour, row in rises:
            self._add_window(rows, per_hour, sold[row])

    def keep_room_for_a_trade(self) -> None:
        """The safe energy's inequality, for each window's own reserves. It holds at any SOC."""
        program, battery = self._program, self._battery
        usable_mwh = battery.limits.usable_mwh
        lot_mwh = widest_spread_mwh(self._record, 0.0, 0.0) * self._drawn
        room_mwh = np.maximum(0.0, usable_mwh - lot_mwh - program.worst_loss_mwh(self._traded))
        rows = self._limit("safe_energy", (2 * self._drawn, self._block_mwh), upper=room_mwh)
        for factor, row in ((2 * self._share, FCR), (1, UP), (1, DOWN)):
            self._add_window(rows, factor * self._drawn, program.all_sold[row])

    def keep_power_to_trade(self) -> None:
        """Beside full activation downward, a purchase makes up for all that the store can lose.

        That is the lasting activation, the worst loss, a block within the recovery time, and the
        margin for FCR that is about to rise. A day-ahead position takes no power from it, since
        the trade may undo that position. A sale needs less than a purchase does.
        """
        program, ahead, count = self._program, self._window.ahead, len(self._traded)
        bought = self._drawn / self._stored
        block_h = self._window.fcr_hours.sum(axis=1).max()
        factors = np.array([1 + self._share + bought * block_h / self._winning_back_h(), 1, 1])
        per_rise = bought * (1 - self._share)
        known_rises_mw = np.maximum(0.0, np.diff(self._known_fcr_mw[-count - ahead :]))
        taken_mw = factors @ self._known_mw[RESERVES, -count:]
        taken_mw += per_rise * sliding_window_view(known_rises_mw, ahead).sum(axis=1)
        lost_mw = program.unit.worst_loss_mw / self._stored
        power_mw = max(0.0, self._battery.limits.max_charge_mw - lost_mw - self._lost_to_lots_mw())
        upper_mw = np.where(self._traded < 0, np.inf, self._yielding(power_mw, taken_mw))
        terms = zip(factors, program.all_sold[RESERVES, -count:], strict=True)
        rows = self._limit("trading_power", *terms, upper=upper_mw)
        fcr = self._fcr[-count - ahead :]
        changes = np.diff(fcr) != 0
        rises = self._model.variables(len(changes), upper=np.where(changes, np.inf, 0.0))
        steps = (1, fcr[1:][changes]), (-1, fcr[:-1][changes])
        self._model.constrain((-1, rises[changes]), *steps, upper=0)
        self._model.add(rows[:, None], per_rise, sliding_window_view(rises, ahead))

    def _winning_back_h(self) -> float:
        """From the first trade that answers a block, to where a timely recovery sees the next.

        That trade begins a window after the block does, at the latest. `ready` asks for the margin
        only by the end of the next block, or else by its horizon.
        """
        record = self._record
        until_s = record.full_s + record.recovery_s + min(record.full_s, record.lead_s)
        return max(float(until_s / 3600 - self._window.hours.sum()), _LEAST_H)

    def _lost_to_lots_mw(self) -> float:
        """Trades are whole lots, so they cannot use all of a power that is not."""
        unit, options = self._program.unit, self._program.problem.options
        lot_mw = self._rules.lot_mw
        if not lot_mw or unit.free[BUY] or options.pool:
            return lot_mw
        held_mw = self._known_mw[~unit.free]
        lots = np.r_[self._battery.limits.max_charge_mw, options.bid_mw, held_mw.ravel()] / lot_mw
        return 0.0 if np.abs(lots - lots.round()).max() < LOT_TOLERANCE else lot_mw

    def keep_eligible(self) -> None:
        """Who may sell, in each MTU."""
        program, battery, rules = self._program, self._battery, self._rules
        factor = fcr_power_factor(rules)
        hours = energy_hours(rules, battery)
        limits = battery.limits
        limits_mw = program.unit.limits_mw
        # Shares of a pool are not rounded, and so keep the solver's noise.
        noise = _SOLVER_NOISE * (program.problem.options.pool and program.unit.free.any())
        for rule, weights, most in (
            ("eligible_power", np.array([[factor, 1, 0], [factor, 0, 1]]), limits_mw),
            ("eligible_energy", np.array([hours]), np.array([[limits.usable_mwh]])),
        ):
            upper = self._yielding(most - noise, weights @ self._known_mw[RESERVES, program.past :])
            terms = zip(weights.T[..., None], program.sold[RESERVES], strict=True)
            program.limit(rule, *terms, upper=upper)

    def _yielding(self, most: float | Floats, taken: Floats) -> Floats:
        """A bound that gives way to what is settled, unless nothing is planned."""
        return np.maximum(most, taken * self._program.unit.free.any())
