"""The model in plain, slow Python. It imports nothing from the package that it checks."""

import math
from collections import defaultdict
from datetime import datetime
from fractions import Fraction
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np


def worst_fcr_mwh(capacity_mw, rules, ler):
    """The worst case for a capacity in each second of a window, over every placement."""
    if not ler:
        return float(np.sum(capacity_mw)) / 3600
    normal = rules.slow_alert_mhz / rules.full_activation_mhz
    lead_in = rules.fast_alert_mhz / rules.full_activation_mhz
    lead_in_s = 60 * (rules.slow_alert_minutes - rules.fast_alert_minutes)
    full_s = 60 * (rules.fast_alert_minutes + rules.min_activation_minutes)
    block_s = lead_in_s + full_s + rules.transition_seconds
    padded = np.concatenate([np.zeros(block_s + 1), capacity_mw, np.zeros(block_s)])
    so_far = np.cumsum(padded, dtype=np.longdouble)
    at = np.arange(len(so_far) - block_s)
    extra = (lead_in - normal) * (so_far[at + lead_in_s] - so_far[at])
    extra += (1 - normal) * (so_far[at + block_s] - so_far[at + lead_in_s])
    return float(normal * so_far[-1] + extra.max()) / 3600


class Twin:
    """`keys` holds every key by section; `sold(mtu_start_s)` gives C, U, D, day-ahead, wanted."""

    def __init__(self, keys, sold, start_s, deviation, activation=None):
        self.b, self.r, self.s = (
            SimpleNamespace(**keys[name]) for name in ("battery", "rules", "strategy")
        )
        self.sold, self.start_s = sold, start_s
        self.d = [int(value) for value in deviation]
        self.a = [0.0] * len(self.d) if activation is None else [float(a) for a in activation]
        self.mtu = self.r.mtu_minutes * 60
        self.lead = (self.r.gate_closure_minutes + self.r.preparation_minutes) * 60
        self.lo, self.hi = self.b.soc_min * self.b.energy_mwh, self.b.soc_max * self.b.energy_mwh
        # Exact, so that the twin's own rounding cannot tip a lot.
        self.exact_soc = Fraction(self.b.soc_initial * self.b.energy_mwh)
        self.soc = float(self.exact_soc)
        self.socs, self.events, self.total = [self.soc], [], defaultdict(float)
        self.trades, self.bids_up, self.bids_down = (defaultdict(float) for _ in range(3))
        self.granted, self.wanted_sales = defaultdict(float), defaultdict(float)
        self.zone = ZoneInfo(self.r.market_timezone)
        self.discharged = []
        self.fast = self.slow = self.used = self.w = self.alert_end = 0
        self.alert = self.reserve_mode = self.recovering = self.overdue = self.had_fcr = False
        self.full = round(self.r.full_activation_mhz * 10)
        self.ler_plan = self.r.limited_reservoir and self.s.kind != "active"
        self.robust = self.s.kind == "robust"
        shares = self.b.standby_loss + self.b.no_load_loss + self.b.full_load_loss
        self.worst_loss = self.b.self_discharge_per_day * self.hi / 24 + self.b.power_mw * shares
        self.readiness = []  # Before and after each voluntary bid and cycling trade.

    def row(self, t):
        start = t // self.mtu * self.mtu
        c, up, down, day_ahead, _ = self.sold(start)
        position = day_ahead + self.trades[start]
        return c, up + self.bids_up[start], down + self.bids_down[start], position

    def needs(self, t, end, ler):
        minutes = np.array([self.row(minute) for minute in range(t, end, 60)])
        f = worst_fcr_mwh(np.repeat(minutes[:, 0], 60), self.r, ler)
        up, down, traded = (math.fsum(minutes[:, column]) / 60 for column in (1, 2, 3))
        leak = self.worst_loss * (end - t) / 3600
        return (
            f + up + traded + leak - (self.soc - self.lo) * self.b.discharge_efficiency,
            f + down - traded - (self.hi - self.soc) / self.b.charge_efficiency,
        )

    def g(self, mw):
        return mw / self.b.discharge_efficiency if mw > 0 else mw * self.b.charge_efficiency

    def g_inverse(self, mw):
        return mw * self.b.discharge_efficiency if mw > 0 else mw / self.b.charge_efficiency

    def sigma(self):
        return self.r.slow_alert_mhz / self.r.full_activation_mhz if self.ler_plan else 1

    def x(self, t, end, whole_block):
        r = self.r
        block = 60 * (r.slow_alert_minutes + r.min_activation_minutes) + r.transition_seconds
        end += block * whole_block
        c = np.repeat([self.row(minute)[0] for minute in range(t, end, 60)], 60)[: end - t]
        added = worst_fcr_mwh(c, r, self.ler_plan) - self.sigma() * c.sum() / 3600
        return added / self.b.discharge_efficiency

    def low_and_high(self, t, end):
        rows, sigma = [self.row(minute) for minute in range(t, end, 60)], self.sigma()
        drawn = math.fsum(self.g(sigma * c + up + tau) for c, up, _, tau in rows) / 60
        stored = math.fsum(self.g(-sigma * c - down + tau) for c, _, down, tau in rows) / 60
        return self.soc - drawn - self.worst_loss * (end - t) / 3600, self.soc - stored

    def lacks(self, t, end, ler, last):
        """The needs by the strategy's own test."""
        if not self.robust:
            return self.needs(t, end, ler)
        (low, high), x = self.low_and_high(t, end), self.x(t, end, end == last)
        return self.lo - (low - x), high + x - self.hi

    def horizon(self, t):
        return (t + self.lead) // self.mtu * self.mtu + self.mtu

    def ready(self, t):
        ends = range(self.horizon(t), t, -60)
        return all(max(self.lacks(t, end, True, ends[0])) <= 1e-6 for end in ends)

    def up_to_lots(self, mw):
        return math.ceil(mw / self.r.lot_mw - 1e-9) * self.r.lot_mw if self.r.lot_mw else mw

    def down_to_lots(self, mw):
        mw = max(0.0, mw)
        return math.floor(mw / self.r.lot_mw + 1e-9) * self.r.lot_mw if self.r.lot_mw else mw

    def power_left(self, t):
        c, up, down, position = self.row(t)
        return self.b.power_mw - c - up - position, self.b.power_mw - c - down + position

    def watch(self, t, d):
        self.fast = self.fast + 1 if abs(d) > round(self.r.fast_alert_mhz * 10) else 0
        self.slow = self.slow + 1 if abs(d) > round(self.r.slow_alert_mhz * 10) else 0
        triggered = (
            self.fast > self.r.fast_alert_minutes * 60 or self.slow > self.r.slow_alert_minutes * 60
        )
        over = not triggered if self.r.alert_end == "no_trigger" else self.slow == 0
        if triggered and not self.alert:
            self.alert, self.had_fcr = True, False
            self.events.append((t, "alert_start"))
            self.total["alerts"] += 1
        elif self.alert and over:
            self.alert, self.alert_end = False, t
            self.events.append((t, "alert_end"))
            if self.r.limited_reservoir and self.had_fcr and not self.recovering:
                self.recovering = True
                self.events.append((t, "recovery_start"))
        self.had_fcr |= self.alert and self.row(t)[0] > 0

    def band_wants(self, t, target):
        soc = self.soc
        for minute in range(t, target + self.mtu, 60):
            mwh = self.row(minute)[3] / 60
            soc -= mwh / self.b.discharge_efficiency if mwh > 0 else mwh * self.b.charge_efficiency
        c, up, down, *_ = self.sold(target)
        lead_h, normal = self.lead / 3600, self.r.slow_alert_mhz / self.r.full_activation_mhz
        inside = (self.r.min_activation_minutes / 60 + normal * lead_h) * c
        low, high = self.lo + inside + lead_h * up, self.hi - inside - lead_h * down
        low = low if self.s.band_low is None else self.s.band_low * self.b.energy_mwh
        high = high if self.s.band_high is None else self.s.band_high * self.b.energy_mwh
        if low > high + 1e-9:
            low = high = (low + high) / 2
            self.total["undersized_bids"] += 1
        aim = (low + high) / 2
        if self.s.band_target is not None:
            aim = min(high, max(low, self.s.band_target * self.b.energy_mwh))
        return (
            (aim - soc) / self.b.charge_efficiency if soc < low - 1e-9 else 0,
            (soc - aim) * self.b.discharge_efficiency if soc > high + 1e-9 else 0,
        )

    def covering_bid(self, t, target):
        up, down = self.needs(t, target + self.mtu, self.ler_plan)
        lack, excess = self.band_wants(t, target) if self.s.kind == "band" else (up, down)
        self.total["undersized_bids"] += lack > 1e-9 and excess > 1e-9
        sell_room, buy_room = self.power_left(target)
        if max(lack, excess) <= 1e-9:
            return 0.0
        sign, mwh, room = (-1, lack, buy_room) if lack > 1e-9 else (1, excess, sell_room)
        size, limit = self.up_to_lots(mwh * 3600 / self.mtu), self.down_to_lots(room)
        self.total["bids_limited"] += size - limit > 1e-9
        return sign * min(size, limit)

    def robust_bid(self, t, target):
        (low, high), x = self.low_and_high(t, target), self.x(t, target + self.mtu, True)
        (c, up, down, tau), h, lot = self.row(target), self.mtu / 3600, self.r.lot_mw
        most = self.g_inverse((low - x - self.lo) / h - self.worst_loss) - self.sigma() * c - up
        least = self.g_inverse((high + x - self.hi) / h) + self.sigma() * c + down
        middle = (most + least) / 2 - tau
        least, most = self.up_to_lots(least - tau), -self.up_to_lots(tau - most)
        if least > most + 1e-9:
            least = most = math.floor(middle / lot + 0.5 + 1e-9) * lot if lot else middle
            self.total["undersized_bids"] += 1
        wanted, day = self.sold(target)[4], datetime.fromtimestamp(target, self.zone).date()
        if self.s.max_cycles_per_day is not None:
            left = self.s.max_cycles_per_day * self.b.energy_mwh - self.wanted_sales[day]
            wanted = min(wanted, max(0.0, left) / h)
        wanted = math.copysign(self.down_to_lots(abs(wanted)), wanted)
        bid = min(most, max(least, wanted))
        sell_room, buy_room = map(self.down_to_lots, self.power_left(target))
        bid = min(sell_room, max(-buy_room, bid)) if abs(bid) * h > 1e-9 else 0.0
        self.total["bids_limited"] += not least - 1e-8 <= bid <= most + 1e-8
        self.granted[target] = min(bid, wanted, key=abs) if bid * wanted > 0 else 0.0
        self.wanted_sales[day] += max(0.0, self.granted[target]) * h
        return bid

    def trade(self, t):
        target, bid = t + self.lead, 0.0
        allowed = self.r.trade_in_alert or not self.alert
        if allowed:
            bid = self.robust_bid(t, target) if self.robust else self.covering_bid(t, target)
        free = self.trades[target] == 0 and bid == 0
        self.trades[target] += bid
        left = self.lacks(t, target + self.mtu, self.ler_plan, target + self.mtu)
        self.total["uncovered_need_mwh"] = max(*left, self.total["uncovered_need_mwh"])
        if allowed and free and self.s.min_cycles_per_day and t - self.start_s >= 86400:
            self.cycle(t)

    def room_mw(self, start, side, spare):
        """The power that can be added in an MTU whose `spare` MW are as the strategy counts."""
        if not self.robust:
            return spare
        c, up, down, tau = self.row(start)
        if side == 0:
            mw = self.sigma() * c + up + tau
            return self.g_inverse(self.g(mw) + spare) - mw
        mw = -self.sigma() * c - down + tau
        return mw - self.g_inverse(self.g(mw) - spare)

    def most_mw(self, t, last, start, side):
        """The most that fits in the MTU at `start` with no need at any minute; None if needy."""
        most = math.inf
        for end in range(t + 60, last + 1, 60):
            need = self.lacks(t, end, self.ler_plan, last)[side]
            if need > 1e-9:
                return None
            hours = (min(end, start + self.mtu) - start) / 3600
            if hours > 0:
                most = min(most, self.room_mw(start, side, max(0.0, -need) / hours))
        return most

    def cycle(self, t):
        first, second = t + self.lead, t + self.lead + self.mtu
        lack = self.s.min_cycles_per_day * self.b.energy_mwh - math.fsum(self.discharged[-86400:])
        lack -= sum(max(0.0, self.row(minute)[3]) / 60 for minute in range(t, second, 60))
        if lack <= 1e-6:
            return
        sizes = []
        for side in (0, 1):
            most = self.most_mw(t, second, first, side)
            if most is None:
                return
            most = min(most, self.power_left(first)[side], self.power_left(second)[1 - side])
            sizes.append(min(self.up_to_lots(lack * 3600 / self.mtu), self.down_to_lots(most)))
        mw = sizes[0] if sizes[0] > sizes[1] + 1e-6 else -sizes[1]
        if abs(mw) > 1e-6:
            before = self.ready(t)
            self.trades[first], self.trades[second] = mw, -mw
            self.readiness.append((before, self.ready(t)))

    def surplus_mw(self, t, start):
        """The energy above the safe one of the MTUs near a bid, less the bids before it."""
        r, sigma, h = self.r, self.sigma(), self.mtu / 3600
        block = 60 * (r.slow_alert_minutes + r.min_activation_minutes) + r.transition_seconds
        lead, ahead = (math.ceil(seconds / self.mtu) * self.mtu for seconds in (self.lead, block))
        near = range(
            max(start - lead, t // self.mtu * self.mtu), start + lead + ahead + 1, self.mtu
        )
        c = max(self.sold(each)[0] for each in near)
        frr = max(self.sold(each)[1] + self.sold(each)[2] for each in near)
        x = worst_fcr_mwh(np.full(block, c), r, self.ler_plan) - sigma * c * block / 3600
        window_h = self.lead / 3600 + h
        usable = (self.hi - self.lo - self.worst_loss * window_h) * self.b.discharge_efficiency
        surplus = usable - 2 * x - (2 * sigma * c + frr) * window_h - r.lot_mw * h
        return surplus / h - sum(self.bids_up[each] + self.bids_down[each] for each in near)

    def bid(self, t, start):
        last = max(start, self.horizon(t)) + self.mtu
        before = self.ready(t)
        for side, bids in enumerate((self.bids_up, self.bids_down)):
            most = min(self.most_mw(t, last, start, side) or 0.0, self.power_left(start)[side])
            if self.robust:
                most = min(most, self.surplus_mw(t, start))
            if self.robust and start < self.horizon(t):
                most = min(most, self.most_mw(t, self.horizon(t), start, side) or 0.0)
            bids[start] = max(0, math.floor(most + 1e-8))
        if self.bids_up[start] or self.bids_down[start]:
            self.readiness.append((before, self.ready(t)))

    def served(self):
        return self.used >= self.r.min_activation_minutes * 60 * self.full

    def exhausted(self, t):
        if self.r.reserve_mode_trigger == "not_ready":
            return not self.ready(t)
        energy = (self.soc - self.lo) * self.b.discharge_efficiency
        room = (self.hi - self.soc) / self.b.charge_efficiency
        return min(energy, room) < self.row(t)[0] * self.r.transition_seconds / 3600 - 1e-9

    def mode(self, t, d):
        was = self.reserve_mode
        if not self.alert:
            self.reserve_mode = False
        if t % 60 == 0 and self.alert and self.served():
            self.reserve_mode = self.exhausted(t)
        if self.reserve_mode != was:
            self.events.append((t, "reserve_mode_end" if was else "reserve_mode_start"))
        if t % 60 == 0 and self.recovering and not self.alert and self.ready(t):
            self.recovering, self.overdue, self.used = False, False, 0
            self.events.append((t, "recovery_end"))
        late = t - self.alert_end > self.r.recovery_minutes * 60
        if self.recovering and late and not self.overdue:
            self.overdue = True
            self.events.append((t, "recovery_overdue"))
            self.total["recoveries_overdue"] += 1
        if self.alert and not self.reserve_mode and self.row(t)[0] > 0:
            self.used += min(abs(d), self.full)

    def share(self, index):
        fat, x, band = self.r.transition_seconds, self.d[index], round(self.r.deadband_mhz * 10)
        if self.w:
            recent = self.d[max(0, index + 1 - fat) : index + 1]
            x -= Fraction(self.w, fat) * Fraction(sum(recent), len(recent))
        self.w = min(fat, self.w + 1) if self.reserve_mode else max(0, self.w - 1)
        if abs(x) <= band:
            return 0.0
        if self.r.deadband_response == "ramp":
            return -math.copysign(min(1, (abs(x) - band) / (self.full - band)), x)
        return float(max(-1, min(1, -x / self.full)))

    def deliver(self, t, share, a):
        b, total = self.b, self.total
        c, up, down, position = self.row(t)
        parts = {"intraday": position, "frr": a * (up if a > 0 else down), "fcr": c * share}
        request = sum(parts.values())
        most = min(b.power_mw, max(0, self.soc - self.lo) * b.discharge_efficiency * 3600)
        least = -min(b.power_mw, max(0, self.hi - self.soc) / b.charge_efficiency * 3600)
        power = max(least, min(most, request))
        cut = abs(request - power)
        excused = self.r.limited_reservoir and self.served() and not self.overdue
        for name, mw in parts.items():
            if cut and mw * request > 0:
                taken = min(cut, abs(mw))
                cut -= taken
                total[f"{name}_shortfall_mwh"] += taken / 3600
                total["shortfall_mwh"] += taken / 3600
                total["unexcused_shortfall_mwh"] += 0 if name == "fcr" and excused else taken / 3600
        lost = b.standby_loss + b.no_load_loss * (abs(power) > 1e-9)
        lost = b.power_mw * (lost + b.full_load_loss * (power / b.power_mw) ** 2)
        before = self.exact_soc
        self.exact_soc = max(0, before - Fraction((self.g(power) + lost) / 3600 + self.leak))
        total["losses_mwh"] += float(before - self.exact_soc) - power / 3600
        total["auxiliary_mwh"] += b.auxiliary_load * b.power_mw / 3600
        self.soc = float(self.exact_soc)
        self.socs.append(self.soc)
        self.discharged.append(max(0, power) / 3600)
        total["charged_mwh"] += max(0, -power) / 3600
        total["frr_up_mwh" if a > 0 else "frr_down_mwh"] += abs(parts["frr"]) / 3600

    def count(self, t, opens):
        start, total = t // self.mtu * self.mtu, self.total
        for market, mw in (("intraday", self.trades[start]), ("day_ahead", self.sold(start)[3])):
            total[f"{market}_{'sold' if mw > 0 else 'bought'}_mwh"] += abs(mw) / 3600
        granted = self.granted[start]
        total[f"wanted_{'sold' if granted > 0 else 'bought'}_mwh"] += abs(granted) / 3600
        total["wanted_cut_mwh"] += abs(self.sold(start)[4] - granted) / 3600
        total["intraday_trades"] += opens and abs(self.trades[start]) > 1e-12
        total["voluntary_up_mwh"] += self.bids_up[start] / 3600
        total["voluntary_down_mwh"] += self.bids_down[start] / 3600
        total["alert_seconds"] += self.alert
        total["reserve_mode_seconds"] += self.reserve_mode

    def run(self):
        frr_lead = (self.r.frr_gate_closure_minutes + self.r.preparation_minutes) * 60
        for index, d in enumerate(self.d):
            t = self.start_s + index
            opens = index == 0 or t % self.mtu == 0
            if opens:
                self.leak = self.b.self_discharge_per_day * self.soc / 86400
            self.watch(t, d)
            if (t + self.lead) % self.mtu == 0:
                self.trade(t)
            if self.s.voluntary_frr and (t + frr_lead) % self.mtu == 0:
                self.bid(t, t + frr_lead)
            if self.r.limited_reservoir:
                self.mode(t, d)
            self.deliver(t, self.share(index), self.a[index])
            self.count(t, opens)
        self.total.update(
            discharged_mwh=math.fsum(self.discharged),
            soc_final_mwh=self.soc,
            soc_lowest_mwh=min(self.socs),
            soc_highest_mwh=max(self.socs),
        )
        return self
