"""A PyPSA network as the tables of a zonal study."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.tables.text import reading
from hertzbank.scenario.validation import Section, validate
from hertzbank.studies.inputs import listed
from hertzbank.studies.zonal_market.inputs import Line, Load, Plant
from hertzbank.studies.zonal_market.optimal_flow import quiet_pypsa

Row = dict[str, Any]
_OWN_COLUMNS = ("droop", "reserve_mw", "up_price", "down_price", "renewable")
# What PyPSA can model and this study does not, with the value at which it has no effect.
_NOT_MODELLED: dict[str, dict[str, float]] = {
    "Generator": {
        "p_nom_extendable": False,
        "committable": False,
        "marginal_cost_quadratic": 0,
        "ramp_limit_up": math.nan,
        "ramp_limit_down": math.nan,
        "e_sum_min": -math.inf,
        "e_sum_max": math.inf,
        "p_set": math.nan,
    },
    "Line": {"s_nom_extendable": False},
    "Transformer": {"s_nom_extendable": False, "phase_shift": 0},
    "Link": {"p_nom_extendable": False, "efficiency": 1, "marginal_cost": 0, "p_set": math.nan},
}


def tables_of(network: Any) -> dict[str, Any]:
    """The keys that a network stands for. `network` is a `pypsa.Network`, or its path."""
    source = str(network) if isinstance(network, Path) else "network"
    with quiet_pypsa() as pypsa:
        if isinstance(network, Path):
            network = _load(pypsa, network)
        if not isinstance(network, pypsa.Network):
            raise InputError(source, "it is not a PyPSA network", "Give one, or the path of one.")
        _refuse_unusable(network, source)
        network.calculate_dependent_values()
        profiles: dict[str, list[float]] = {}
        keys = {
            "buses": _buses(network, source),
            "plants": _checked(Plant, _plants(network, profiles), source),
            "loads": _checked(Load, _loads(network, profiles), source),
            "lines": _checked(Line, _lines(network, profiles), source),
            "hours": list(map(str, network.snapshots)),
            "profiles": profiles,
        }
        left_out = list(_left_out(network))
    if left_out:
        warn(f"{source}: the study does not model, and leaves out: {'; '.join(left_out)}.")
    return keys


def _checked(model: type[Section], rows: Iterator[Row], source: str) -> list[Section]:
    """Checked here, where an error can name the component instead of a row's number."""
    checked = []
    for row in rows:
        try:
            checked.append(validate(model, row))
        except InputError as error:
            name = row.get("name") or f"the load at {row['bus']}"
            place = f"{error.place} of {name}" if error.place else name
            raise InputError(source, error.cause, error.remedy, place) from None
    return checked


def _load(pypsa: Any, path: Path) -> Any:
    with reading(path):
        path.stat()
    try:
        return pypsa.Network(path)
    except Exception as error:  # Each of PyPSA's file formats fails in its own way.
        remedy = "Save it with export_to_netcdf (.nc) or export_to_csv_folder."
        raise InputError(path, f"PyPSA cannot read it ({error})", remedy) from None


def _refuse_unusable(network: Any, source: str) -> None:
    if network.has_periods or network.has_scenarios:
        cause = "it has investment periods or scenarios"
        raise InputError(source, cause, "Give one period of one scenario.")
    if network.components["Bus"].static.empty:
        raise InputError(source, "it has no buses", "Check that it is the file you meant.")
    links = _active(network, "Link")
    if links.filter(regex=r"^bus[2-9]").fillna("").ne("").any(axis=None):
        raise InputError(source, "a link has more than two ends", "Keep only the electric grid.")
    for kind, sign in (("Generator", 1), ("Load", -1)):
        signs = _active(network, kind)["sign"]
        if len(odd := signs.index[signs != sign]):
            cause = f"the sign of {listed(odd)} is not {sign}"
            raise InputError(source, cause, "Give generators and loads in MW, with that sign.")


def _left_out(network: Any) -> Iterator[str]:
    for kind in ("StorageUnit", "Store", "Process", "GlobalConstraint"):
        if kind in network.all_components and len(rows := _active(network, kind)):
            yield f"{kind} {listed(rows.index)}"
    for kind, neutral in _NOT_MODELLED.items():
        rows, series = _active(network, kind), network.components[kind].dynamic
        for key, value in neutral.items():
            names = list(rows.index[rows[key].notna() & (rows[key] != value)])
            if names := names or list(series.get(key, ())):
                yield f"{key} of {listed(names)}"
    for kind in ("Generator", "Link"):
        if names := list(network.components[kind].dynamic["p_min_pu"]):
            yield f"the hourly p_min_pu of {listed(names)}"
    if (network.snapshot_weightings["objective"] != 1).any():
        yield "snapshot weightings (each snapshot counts as one hour)"


def _active(network: Any, kind: str) -> Any:
    rows = network.components[kind].static
    return rows[rows["active"]] if "active" in rows else rows


def _varying(
    network: Any, kind: str, key: str, name: str, profiles: dict[str, list[float]]
) -> tuple[float, str | None]:
    """An attribute as a factor and, if it varies, the profile that the factor scales."""
    component = network.components[kind]
    if name not in component.dynamic[key]:
        return float(component.static.at[name, key]), None
    profile = f"{key} of {kind} {name}"
    profiles[profile] = component.dynamic[key][name].tolist()
    return 1.0, profile


def _buses(network: Any, source: str) -> list[Row]:
    buses = network.components["Bus"].static
    column = next((name for name in ("zone", "country") if name in buses), None)
    if column is None:
        remedy = 'Give them a column "zone" or "country": network.buses["zone"] = ...'
        raise InputError(source, "its buses have no zones", remedy)
    if len(unnamed := buses.index[buses[column].isna() | (buses[column] == "")]):
        raise InputError(source, f"there is no {column} for {listed(unnamed)}", "Fill it in.")
    return [{"name": name, "zone": zone} for name, zone in buses[column].items()]


def _plants(network: Any, profiles: dict[str, list[float]]) -> Iterator[Row]:
    for name, row in _active(network, "Generator").iterrows():
        share, profile = _varying(network, "Generator", "p_max_pu", name, profiles)
        cost, cost_profile = _varying(network, "Generator", "marginal_cost", name, profiles)
        own = row.reindex(_OWN_COLUMNS).dropna().to_dict()
        if cost_profile:
            own = {key: value for key, value in own.items() if not key.endswith("_price")}
        yield {
            "name": name,
            "bus": row["bus"],
            "max_mw": row["p_nom"] * share,
            "min_mw": row["p_nom"] * row["p_min_pu"],
            "cost_per_mwh": cost,
            "renewable": profile is not None and not own.keys() & {"droop", "reserve_mw"},
            "profile": profile,
            "cost_profile": cost_profile,
        } | own


def _loads(network: Any, profiles: dict[str, list[float]]) -> Iterator[Row]:
    for name, row in _active(network, "Load").iterrows():
        load_mw, profile = _varying(network, "Load", "p_set", name, profiles)
        yield {"bus": row["bus"], "load_mw": load_mw, "profile": profile}


def _lines(network: Any, profiles: dict[str, list[float]]) -> Iterator[Row]:
    carriers = network.components["Bus"].static["carrier"]
    taken: set[str] = set()
    for kind, rating in (("Line", "s"), ("Transformer", "s"), ("Link", "p")):
        for name, row in _active(network, kind).iterrows():
            share, profile = _varying(network, kind, f"{rating}_max_pu", name, profiles)
            limit_mw = row[f"{rating}_nom"] * share
            line = {
                "name": f"{kind} {name}" if name in taken else name,
                "from_bus": row["bus0"],
                "to_bus": row["bus1"],
                "limit_mw": limit_mw if math.isfinite(limit_mw) else None,
                "profile": profile,
            }
            taken.add(name)
            if kind == "Link":
                reverse_mw = -row["p_min_pu"] * row["p_nom"] if row["p_min_pu"] else 0.0
                yield line | {"controllable": True, "reverse_limit_mw": reverse_mw}
            else:
                impedance = "r_pu_eff" if carriers.get(row["bus0"]) == "DC" else "x_pu_eff"
                yield line | {"reactance": row[impedance] or None}
