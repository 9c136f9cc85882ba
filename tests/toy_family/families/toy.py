"""The made-up FFR as a family of products."""

from hertzbank.kernels.toy import TOTALS, run_toy
from hertzbank.scenario.toy import Toy, ToyProducts
from hertzbank.simulation.driver import Driver
from hertzbank.simulation.family import Family
from hertzbank.simulation.parameters import mtu_rule_record, tenths_of_mhz
from hertzbank.simulation.totals import TotalsTable


class ToyDriver(Driver):
    def start(self):
        self._rules = mtu_rule_record(self.sales.mtu_s, self.inputs.start_s)
        self._trigger = tenths_of_mhz(FAMILY.rules_of(self.scenarios[0]).trigger_mhz)

    def run(self, call):
        log = self.with_ageing(call.log, len(call.chunk.deviation))
        run_toy(self.fleet, self._rules, call.chunk, log, self._trigger)


class ToyFamily(ToyProducts, Family):
    driver = ToyDriver
    totals = TotalsTable(TOTALS)

    def rules_of(self, scenario):
        return scenario.toy or Toy()

    def full_activation_mw(self, sold):
        return sold["ffr_mw"], 0 * sold["ffr_mw"]

    def eligible_energy_mwh(self, scenario, sold):
        return sold["ffr_mw"] * self.rules_of(scenario).energy_minutes / 60


FAMILY = ToyFamily()
