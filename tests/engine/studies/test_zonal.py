"""Every expected figure is worked out by hand in the test's comments."""

import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx
from xlsxwriter import Workbook

from hertzbank import InputError, InputWarning
from hertzbank.solver import Model
from hertzbank.studies import zonal
from hertzbank.studies.zonal_market import study as zonal_study

pypsa = pytest.importorskip("pypsa")
pypsa.options.general.allow_network_requests = False
# From PyPSA's own calls of pandas.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def plant(name, bus, max_mw, cost, **keys):
    return {"name": name, "bus": bus, "max_mw": max_mw, "cost_per_mwh": cost, **keys}


def line(start, end, limit_mw, **keys):
    ends = {"from_bus": start, "to_bus": end}
    return {"name": f"{start}-{end}", **ends, "limit_mw": limit_mw, **keys}


def border(start, end, capacity_mw):
    return {"from_zone": start, "to_zone": end, "capacity_mw": capacity_mw}


def buses(*names):
    """A bus lies in the zone of its first letter."""
    return [{"name": name, "zone": name[0]} for name in names]


def loads(**load_mw):
    return [{"bus": bus, "load_mw": mw, "profile": "load"} for bus, mw in load_mw.items()]


def column(result, table, name, **where):
    rows = {**result.tables, **result.details}[table]
    return (rows.filter(**where) if where else rows)[name].to_list()


def two_zones(**keys):
    return {
        "buses": buses("A", "B"),
        "lines": [line("A", "B", 80)],
        "borders": [border("A", "B", 50)],
        "plants": [
            plant("coal", "A", 200, 20, droop=0.05),
            plant("oil", "A", 100, 90, min_mw=40, droop=0.02),
            plant("gas", "B", 300, 50),
        ],
        "loads": loads(A=140, B=100),
        "profiles": {"load": [1, 0.25, 3]},
        "schemes": [{"name": "none"}, {"name": "some", "reserve_mw": {"A": 20}}],
        **keys,
    }


@pytest.fixture(scope="module")
def two():
    schemes = [*two_zones()["schemes"], {"name": "short", "reserve_mw": {"A": 50}}]
    return zonal(two_zones(schemes=schemes, battery_mw={"A": 10}))


def test_a_full_border_splits_the_prices(two):
    # Coal makes 140 + 50; gas the other 50. The border earns 50 × (50 − 20).
    hour = {"scheme": "none", "battery": False, "hour": "1"}
    assert column(two, "zone_hours", "price", **hour) == [20, 50]
    assert column(two, "zone_hours", "net_export_mwh", **hour) == [50, -50]
    assert column(two, "zone_hours", "congestion_surplus", **hour) == [750, 750]
    assert column(two, "zone_hours", "generation_surplus", **hour) == [0, 0]


def test_a_free_border_joins_the_prices(two):
    hour = {"scheme": "none", "battery": False, "hour": "2"}
    assert column(two, "zone_hours", "price", **hour) == [20, 20]
    assert column(two, "border_hours", "exchange_mw", **hour) == [25, 0]


def test_scarcity_sheds_load_where_it_is_short(two):
    # A needs 420 and has 300. B needs all its own 300, and is not cut off to help A.
    hour = {"scheme": "none", "battery": False, "hour": "3"}
    assert column(two, "zone_hours", "price", **hour) == [1000, 1000]
    assert column(two, "zone_hours", "market_lost_load_mwh", **hour) == [120, 0]


def test_reserve_goes_by_merit_order_and_forces_minimum_output(two):
    # Coal holds its 8 %, 16 MW; oil the other 4, so it runs at 40 MW and loses 40 × (90 − 20).
    hour = {"scheme": "some", "battery": False, "hour": "1"}
    assert column(two, "plant_hours", "reserve_mw", **hour) == [16, 4, 0]
    assert column(two, "plant_hours", "market_mw", **hour) == [150, 40, 50]
    assert column(two, "zone_hours", "generation_surplus", **hour) == [-2800, 0]


def test_a_battery_frees_the_dearest_provider(two):
    hour = {"scheme": "some", "battery": True, "hour": "1"}
    assert column(two, "plant_hours", "reserve_mw", **hour) == [10, 0, 0]
    assert column(two, "plant_hours", "market_mw", **hour) == [190, 0, 50]
    # Coal is used up exactly: any price from 20 to 50 clears, and the lowest is taken.
    assert column(two, "zone_hours", "price", **hour) == [20, 50]


def test_reserve_deficit(two):
    # The plants can hold 16 + 20 MW of the 50.
    assert column(two, "schemes", "reserve_deficit_mw", scheme="short") == [14, 4]


def three_zones():
    """B is a triangle of equal lines: two thirds of what goes from B1 to B3 take the direct one."""
    return {
        "buses": buses("A", "B1", "B2", "B3", "C"),
        "lines": [
            line("A", "B1", 60),
            line("B1", "B2", 500, reactance=1),
            line("B2", "B3", 500, reactance=1),
            line("B1", "B3", 120, reactance=1),
            line("B3", "C", 30),
        ],
        "plants": [
            plant("hydro", "A", 500, 10),
            plant("wind", "B1", 300, 0, renewable=True, profile="wind"),
            plant("coal", "B1", 100, 30, down_price=25),
            plant("gas", "B3", 100, 60, up_price=70),
            plant("oil", "C", 100, 80),
        ],
        "loads": loads(B3=270, C=50),
        "profiles": {"load": [1, 1, 1.2], "wind": [0.5, 0.8, 1]},
    }


def test_redispatch_on_three_zones():
    result = zonal(three_zones())
    # B3 takes 300 MW, but only 180 can come from B1: gas gives its 100, and 20 are shed.
    # Hour 1: 60 imported, 150 wind, 90 coal. Coal pays back 90 × 25; 30 of wind are curtailed.
    # Hour 2: 60 imported, 240 wind, of which 120 are curtailed.
    # Hour 3: B3 takes 354: 54 imported, 300 wind. 174 are curtailed and 74 shed.
    assert column(result, "zone_hours", "price") == [10, 30, 80, 10, 10, 80, 10, 10, 80]
    in_b = {"result": result, "table": "zone_hours", "zone": "B"}
    assert column(name="net_export_mwh", **in_b) == approx([-30, -30, -24])
    assert column(name="redispatch_curtailment_mwh", **in_b) == approx([30, 120, 174])
    assert column(name="redispatch_lost_load_mwh", **in_b) == approx([20, 20, 74])
    costs = [7000 + 20_000 - 2250 + 3000, 7000 + 20_000 + 12_000, 7000 + 74_000 + 17_400]
    assert column(name="redispatch_cost", **in_b) == approx(costs)
    assert column(result, "line_hours", "flow_mw", hour="1") == approx([60, 60, 60, 120, 30])
    assert column(result, "zones", "redispatch_cost") == approx([0, sum(costs), 0])


def test_equal_offers_borders_and_links_share_the_flow():
    # The wind farms share 160 MW as 100 : 300, and the border's lines its 60 MW as 100 : 200.
    study = {
        "buses": buses("A1", "A2", "B"),
        "lines": [
            line("A1", "A2", 90, controllable=True),
            line("A1", "B", 100),
            line("B", "A2", 200),
        ],
        "plants": [
            plant(bus, bus, mw, 0, renewable=True) for bus, mw in (("A1", 100), ("A2", 300))
        ],
        "loads": [{"bus": "A1", "load_mw": 100}, {"bus": "B", "load_mw": 60}],
    }
    result = zonal(study)
    assert column(result, "plant_hours", "output_mw") == approx([40, 120])
    assert column(result, "line_hours", "flow_mw") == approx([-80, 20, -40])
    assert column(result, "schemes", "market_curtailment_mwh") == approx([240])


def test_random_hours_balance_and_cost_what_a_plain_program_finds(monkeypatch):
    rng, hours = np.random.default_rng(1), 40
    names = ["A1", "A2", "B1", "B2", "C1", "C2"]
    lines = [line(f"{zone}1", f"{zone}2", 70, reactance=1) for zone in "ABC"]
    lines += [line("A1", "B1", 40), line("B2", "C1", 30), line("C2", "A2", 50)]
    shares, costs, load_mw = (rng.uniform(0, top, (6, hours)) for top in (1, 100, 120))
    profiles = {"share": shares, "cost": costs - 20, "load": load_mw}
    study = {
        "buses": buses(*names),
        "lines": lines,
        "plants": [
            plant(n, n, 200, 1, profile=f"share{n}", cost_profile=f"cost{n}") for n in names
        ],
        "loads": [{"bus": name, "load_mw": 1, "profile": f"load{name}"} for name in names],
        "profiles": {
            k + n: v[i].tolist() for k, v in profiles.items() for i, n in enumerate(names)
        },
    }
    monkeypatch.setattr(zonal_study, "_BATCH_CELLS", 18 * 25)
    result = zonal(study)

    model, zone_mw = Model(), load_mw.reshape(3, 2, hours).sum(axis=1)
    balance = model.constrain(lower=zone_mw, upper=zone_mw)
    output = model.variables((6, hours), upper=200 * shares, cost=costs - 20)
    flow = model.variables((3, hours), [[-40], [-30], [-50]], [[40], [30], [50]])
    model.add(balance.repeat(2, axis=0), 1, output)
    model.add(balance, 1, model.variables((3, hours), cost=1000))
    model.add(balance, -1, flow)
    model.add(np.roll(balance, -1, axis=0), 1, flow)
    plain = model.solve()
    assert column(result, "zone_hours", "price") == approx(plain.duals[balance].T.ravel())
    [total] = result.tables["schemes"].to_dicts()
    lost_mwh = total["market_lost_load_mwh"]
    assert total["generation_cost"] + 1000 * lost_mwh == approx(plain.objective)

    zone = {series.name: series.to_numpy() for series in result.tables["zone_hours"]}
    supply = zone["generation_mwh"] + zone["market_lost_load_mwh"] - zone["net_export_mwh"]
    assert supply == approx(zone["load_mwh"])
    raised = zone["redispatch_up_mwh"] + zone["redispatch_lost_load_mwh"]
    assert raised == approx(zone["redispatch_down_mwh"], abs=1e-6)
    assert raised.sum() > 0
    earned = ("generation_cost", "generation_surplus", "congestion_surplus")
    assert total["consumer_payment"] == approx(sum(total[key] for key in earned))
    assert (
        result.details["line_hours"]
        .filter(pl.col("flow_mw").abs() > pl.col("limit_mw") + 1e-6)
        .is_empty()
    )


def network():
    """Two lines in parallel carry wind to a town, 3 : 1 by their reactances."""
    grid = pypsa.Network()
    grid.set_snapshots(["calm", "windy"])
    grid.add("Bus", ["coast", "town", "abroad"], v_nom=380, country=["A", "A", "B"])
    grid.add("Line", ["new", "old"], bus0="coast", bus1="town", x=[10, 30], s_nom=[500, 25])
    grid.add("Link", "cable", bus0="abroad", bus1="town", p_nom=40)
    grid.add("Generator", "wind", bus="coast", p_nom=200, p_max_pu=[0.25, 1])
    grid.add(
        "Generator", ["gas", "hydro"], bus=["town", "abroad"], p_nom=300, marginal_cost=[60, 5]
    )
    grid.add("Load", "town", bus="town", p_set=[150, 180])
    return grid


def test_a_pypsa_network_from_a_file(tmp_path):
    grid = network()
    grid.add("StorageUnit", "pond", bus="town", p_nom=5)
    grid.export_to_netcdf(tmp_path / "grid.nc")
    (tmp_path / "study.toml").write_text('network = "grid.nc"')
    with pytest.warns(InputWarning, match=r"leaves out: StorageUnit pond\.$"):
        result = zonal(tmp_path / "study.toml")
    # When windy, 100 of the 180 MW get through; 80 are curtailed at 100 and replaced at 60.
    assert column(result, "zone_hours", "price", zone="A") == [60, 0]
    assert column(result, "zone_hours", "redispatch_cost", zone="A") == approx([0, 80 * 160])
    assert column(result, "line_hours", "flow_mw") == approx([37.5, 12.5, 40, 75, 25, 0])


def test_one_zone_redispatched_at_cost_is_the_nodal_optimum():
    grid, high, low = pypsa.Network(), ["h1", "h2"], ["l1", "l2"]
    grid.set_snapshots(range(3))
    grid.add("Bus", high + low, v_nom=[380, 380, 220, 220], zone="A")
    grid.add("Line", "h", bus0="h1", bus1="h2", x=20, s_nom=200, s_max_pu=[0.7, 0.5, 1])
    grid.add(
        "Line", "l", bus0="l1", bus1="l2", type="Al/St 240/40 2-bundle 220.0", length=50, s_nom=90
    )
    grid.add("Transformer", ["h", "t"], bus0=high, bus1=low, x=0.1, s_nom=[300, 400])
    grid.add("Generator", high + low, bus=high + low, p_nom=400, marginal_cost=[10, 70, 30, 90])
    grid.add("Load", "city", bus="l2", p_set=[300, 250, 380])
    [total] = zonal({"network": grid}).tables["schemes"].to_dicts()
    grid.optimize(output_flag=False)
    assert total["redispatch_cost"] > 0
    assert total["generation_cost"] + total["redispatch_cost"] == approx(grid.objective)


def test_faults_of_a_network_are_named():
    grid = network()
    grid.generators.loc["gas", "p_min_pu"] = -1
    with pytest.raises(InputError, match="network, min_mw of gas: -300"):
        zonal({"network": grid})
    del grid.buses["country"]
    with pytest.raises(InputError, match="its buses have no zones"):
        zonal({"network": grid})


def test_a_file_that_is_no_network(tmp_path):
    (tmp_path / "grid.nc").write_text("text")
    with pytest.raises(InputError, match="PyPSA cannot read it"):
        zonal({"network": tmp_path / "grid.nc"})


def test_an_import_that_cannot_be_carried_away_is_named():
    study = three_zones()
    study["lines"][3]["limit_mw"] = 20
    with pytest.raises(InputError, match=r"zone B, in the hour 1 .* 30 MW .* from the bus B1"):
        zonal(study)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plants": [plant("x", "a", 1, 1)]}, r"plants\[1\].bus: .* no bus 'a'. Did you mean A"),
        ({"buses": buses("A", "A2", "B")}, "zone A is disconnected.* A2"),
        ({"lines": []}, "no line leads from A to B"),
        ({"lines": [line("A", "B", None)]}, "Give its limit_mw"),
        ({"borders": [border("A", "B", 81)]}, "carry only 80 MW"),
        ({"schemes": [{"name": "x", "reserve_mw": {"C": 1}}]}, "no zone 'C'"),
        (
            {"schemes": [{"name": "x", "borders": [border("A", "C", 1)]}]},
            r"schemes\[1\].borders\[1\].to_zone",
        ),
        ({"hours": ["one"]}, "3 values for 1 hours"),
        ({"profiles": {}}, "no profile 'load'"),
        ({"plants": [plant("x", "A", 1, 1, profile="load")]}, "from 0 to 1"),
        ({"plants": [plant("x", "A", 1, 5, up_price=4)]}, "below cost_per_mwh"),
    ],
)
@pytest.mark.filterwarnings("ignore:No line leads")
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        zonal(two_zones(**keys))


def test_profiles_from_a_file(tmp_path):
    (tmp_path / "hours.csv").write_text("Hour;Load\nday;1\nnight;0,25\n")
    result = zonal(two_zones(profiles=tmp_path / "hours.csv", schemes=[{"name": "x"}]))
    rows = result.tables["zone_hours"].filter(zone="B").select("hour", "load_mwh").rows()
    assert rows == [("day", 100), ("night", 25)]


@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame])
def test_frames_and_rows_that_are_no_hours(frame):
    profiles = frame({"time": ["2025-01-01 00:00", "2025-01-01 00:15"], "load": [1.0, 0.25]})
    study = two_zones(profiles=profiles, buses=frame(buses("A", "B")), schemes=[{"name": "x"}])
    with pytest.warns(InputWarning, match=r"15 min apart.* 4 times too large"):
        assert column(zonal(study), "zone_hours", "load_mwh", zone="B") == [100, 25]


def test_a_failed_formula_is_not_an_empty_cell(tmp_path):
    with Workbook(tmp_path / "lines.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("B2", ["name", "from_bus", "to_bus", "limit_mw", "reverse_limit_mw"])
        sheet.write_row("B3", ["A-B", "A", "B", 80])
        sheet.write_formula("F3", "=1/0", None, "#DIV/0!")
    with pytest.raises(InputError, match="line 3, column 'reverse_limit_mw': '#ERROR' is not a"):
        zonal(two_zones(lines=tmp_path / "lines.xlsx"))


def test_a_last_row_that_is_left_out_is_warned_of(tmp_path):
    (tmp_path / "plants.csv").write_text("name,bus,max_mw,cost_per_mwh\na,A,900,1\nTotal,B,9,2\n")
    with pytest.warns(InputWarning, match=r"plants.csv, line 3: .* footer"):
        zonal(two_zones(plants=tmp_path / "plants.csv", schemes=[{"name": "x"}]))


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    with pytest.raises(InputError, match=r'source folder, run: .* -m pip install "\.\[grid\]"'):
        zonal(two_zones())
