"""The table of what scenarios may share, held to the scenario's keys and to hand-made pairs."""

import pytest
from cases import scenario_of

from hertzbank import Scenario
from hertzbank.scenario.scenario import split_key
from hertzbank.simulation import sharing
from hertzbank.simulation.sharing import Coupling, FleetKeys, lane_key

MONEY = {"prices.fcr": 9, "costs.capex_per_mw": 1, "ageing.temperature_c": 20}
NETTED = Coupling(nets_frr=True)
TRADED = Coupling(has_trader=True)


def test_the_table_names_only_keys_and_sections_that_exist():
    for name in sharing._SCOPES:
        assert name in Scenario.model_fields or split_key(name, "the table")


@pytest.mark.parametrize(
    ("change", "coupling", "shares"),
    [
        ({"costs.capex_per_mw": 2}, Coupling(), "a lane"),
        ({"prices.fcr": 10}, Coupling(), "a lane"),
        ({"battery.energy_mwh": 30}, NETTED, "a fleet"),
        ({"ageing.temperature_c": 30}, Coupling(), "a fleet"),
        ({"costs.augment_years": [3]}, Coupling(), "a fleet"),
        ({"reserves.fcr_mw": 4}, Coupling(), "a fleet"),
        ({"strategy.max_cycles_per_day": 2}, Coupling(), "a fleet"),
        ({"reserves.fcr_mw": 4}, NETTED, "nothing"),
        ({"reserves.fcr_mw": 0}, Coupling(), "nothing"),
        ({"strategy.min_cycles_per_day": 1}, Coupling(), "nothing"),
        ({"prices.fcr": 10}, TRADED, "nothing"),
        ({"prices.fcr": "fcr.csv"}, Coupling(), "nothing"),
        ({"prices.intraday": 80}, Coupling(), "nothing"),
        ({"rules.lot_mw": 1}, Coupling(), "nothing"),
        ({"nordic.window_seconds": 60}, Coupling(), "nothing"),
    ],
)
def test_what_two_scenarios_share(change, coupling, shares):
    first = scenario_of(MONEY)
    second = first.with_values(change)
    keys = FleetKeys()
    same_fleet = keys.key(first, coupling) == keys.key(second, coupling)
    same_lane = same_fleet and lane_key(first) == lane_key(second)
    assert (same_fleet, same_lane) == (shares != "nothing", shares == "a lane")
