"""The Nordic rules in plain, slow Python. It imports nothing from the package that it checks."""

from collections import defaultdict, deque
from fractions import Fraction
from types import SimpleNamespace

PRODUCTS = ("fcr_n", "fcr_d_up", "fcr_d_down")
NUMBERS = {
    "normal_band_mhz": 100, "fcr_d_span_mhz": 400, "window_seconds": 300,
    "fcr_n_nem_on_minutes": 30, "fcr_n_nem_off_minutes": 57.5, "fcr_n_nem_rate": 0.34,
    "fcr_n_aem_on_minutes": 5, "fcr_n_aem_off_minutes": 10,
    "fcr_d_nem_on_minutes": 20, "fcr_d_nem_off_minutes": 20, "fcr_d_nem_rate": 0.2,
    "fcr_d_aem_on_minutes": 5, "fcr_d_aem_off_minutes": 10, "fcr_d_energy_minutes": 20,
}  # fmt: skip
TIE_MINUTES = 1e-10


def clip(value, low, high):
    return max(low, min(high, value))


def next_state(before, up, down, on, off):
    up, down = up + TIE_MINUTES, down + TIE_MINUTES
    if up < on or (before == -1 and up < off):
        return -1
    return 1 if down < on or (before == 1 and down < off) else 0


class Product:
    def __init__(self, name, numbers):
        self.name, self.numbers, self.nem, self.aem = name, numbers, 0, 0
        self.size = numbers["window_seconds"]
        self.nems, self.inputs = (deque([0] * self.size, self.size) for _ in range(2))

    def own(self, key):
        return self.numbers[f"{self.name[:5]}_{key}"]

    def second(self, d, mw, up_mwh, down_mwh):
        """Gives the share, and the part of it that is NEM's. `d` is in mHz."""
        band, rate = self.numbers["normal_band_mhz"], self.own("nem_rate")
        if mw:
            up = up_mwh / mw * 60 if self.name != "fcr_d_down" else float("inf")
            down = down_mwh / mw * 60 if self.name != "fcr_d_up" else float("inf")
            self.nem, self.aem = (
                next_state(
                    state, up, down, *(self.own(f"{kind}_{x}_minutes") for x in ("on", "off"))
                )
                for state, kind in ((self.nem, "nem"), (self.aem, "aem"))
            )
            self.nem *= abs(d) < band
        else:
            self.nem = self.aem = 0
        x = {
            "fcr_n": clip(d, -band, band),
            "fcr_d_up": min(d + band, 0),
            "fcr_d_down": max(d - band, 0),
        }[self.name]
        self.inputs.append(x if self.aem else 0)
        reference = sum(self.inputs) / self.size
        shift = rate * sum(self.nems) / self.size
        self.nems.append(self.nem)
        if self.name == "fcr_n":
            return clip((reference - x) / band + shift, -1 - rate, 1 + rate), shift
        share = clip((reference - x) / self.numbers["fcr_d_span_mhz"], -1, 1) + shift
        return max(share, -rate) if self.name == "fcr_d_up" else min(share, rate), shift


def run(battery, numbers, sold, prices, start_s, deviation, mtu_s=900):
    """`sold(time_s)` gives N, U, D and the position. Gives the totals, and each second's SOC."""
    b, numbers = SimpleNamespace(**battery), NUMBERS | numbers
    lo, hi = b.soc_min * b.energy_mwh, b.soc_max * b.energy_mwh
    exact = Fraction(b.soc_initial * b.energy_mwh)
    products, total, socs = [Product(name, numbers) for name in PRODUCTS], defaultdict(float), []
    for time_s, tenths in enumerate(deviation, start_s):
        soc, (*capacities, request) = float(exact), sold(time_s)
        if time_s == start_s or time_s % mtu_s == 0:
            leak = b.self_discharge_per_day * soc / 86_400 + b.standby_loss * b.power_mw / 3600
        for product, mw in zip(products, capacities, strict=True):
            name = product.name
            kept_h = numbers["fcr_d_energy_minutes"] / 60 if name == "fcr_n" else 0
            left = soc - lo - capacities[1] * kept_h, hi - soc - capacities[2] * kept_h
            share, shift = product.second(int(tenths) / 10, mw, *left)
            request += mw * share
            total[f"{name}_nem_seconds"] += product.nem != 0
            total[f"{name}_aem_seconds"] += product.aem != 0
            total[f"{name}_revenue"] += mw * prices[name] / 3600 * (not product.aem)
            total[f"{name}_lost_revenue"] += mw * prices[name] / 3600 * bool(product.aem)
            total["sold_mw_hours"] += mw / 3600
            total["unavailable_mw_hours"] += mw / 3600 * bool(product.aem)
            total["nem_energy_revenue"] += mw * shift / 3600 * prices["imbalance"]
            if name == "fcr_n":
                total["fcr_n_energy_revenue"] += mw * (share - shift) / 3600 * prices["imbalance"]
        most_up = min(b.power_mw, max(0, soc - lo) * b.discharge_efficiency * 3600)
        most_down = min(b.power_mw, max(0, hi - soc) / b.charge_efficiency * 3600)
        power = clip(request, -most_down, most_up)
        drawn = power / b.discharge_efficiency if power > 0 else power * b.charge_efficiency
        drawn += b.no_load_loss * b.power_mw * (abs(power) > 1e-9)
        drawn += b.full_load_loss * power**2 / b.power_mw
        exact = max(0, exact - Fraction(drawn / 3600 + leak))
        total["discharged_mwh" if power > 0 else "charged_mwh"] += abs(power) / 3600
        total["shortfall_mwh"] += abs(request - power) / 3600
        total["imbalance_revenue"] -= (request - power) / 3600 * prices["imbalance"]
        total["grid_fees"] -= max(0, -power) / 3600 * prices["grid_fee"]
        socs.append(float(exact))
    seen = [b.soc_initial * b.energy_mwh, *socs]
    total |= {"soc_final_mwh": socs[-1], "soc_lowest_mwh": min(seen), "soc_highest_mwh": max(seen)}
    return dict(total), socs
