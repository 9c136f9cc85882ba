"""The records that kernels read and write.

Times are seconds since 1970, UTC. Deviations are whole numbers of 0.1 mHz. Power is positive when
it discharges, and `_mws` is megawatt-seconds.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.totals import MOST_ROWS, row_numbers

Record = Any  # One element of a structured array; numba reads its fields as attributes.

HOURS_PER_S = 1 / 3600
DAY_S = 86_400
DAYS_PER_S = 1 / DAY_S
ACTIVATION_UNITS = 1e9  # Full FRR activation, as stored.


def record(**groups: tuple[Any, str]) -> np.dtype:
    """A structured dtype. Each argument is a labelled group of fields: their type and names."""
    fields = [(name, kind) for kind, names in groups.values() for name in names.split()]
    return np.dtype(fields, align=True)


# The grid code, the market and the strategy: the same for every battery of a fleet.
RULES = record(
    times=("i8", "run_start_s mtu_s lead_s frr_lead_s min_activation_s transition_s recovery_s"),
    # When in its MTU each decision falls, and how many MTUs ahead the intraday one trades.
    decisions=("i8", "trade_at_s bid_at_s trade_rows"),
    fcr_window=("i8", "fcr_rows"),  # The MTUs ahead whose FCR counts in that decision.
    scan=("i8", "scan_s squares_s"),
    alert_times=("i8", "fast_s slow_s"),
    profile_times=("i8", "lead_in_s full_s"),
    profile_shares=("f8", "normal_share lead_in_share"),
    excursion=("f8", "excursion_adds_s"),  # To an LER's lasting share, in seconds of full FCR.
    trading=("f8", "lot_mw"),
    deviations=("i2", "deadband ramp_offset full fast slow"),
    strategy=("i2", "strategy"),
    switches=("?", "is_ler alert_ends_early trade_in_alert low_energy_trigger"),
    strategy_switches=("?", "plans_as_ler counts_losses voluntary_frr cycles"),
)

# Room for a family's own products and kinds of event, so that all kernels take the same records.
MOST_OWN_PRODUCTS = 6
MOST_OWN_KINDS = 8

# A row an MTU. A lane's FCR is `fcr_mw` times its `fcr_scale`.
MARKET = record(
    sold=("f8", "fcr_mw frr_up_mw frr_down_mw day_ahead_mw"),
    wanted=("f8", "intraday_mw"),
    own_products=(("f8", MOST_OWN_PRODUCTS), "own_mw"),
)
ACTIVATED = record(at_full_activation=("f8", "up_h down_h"))
PRICES = record(
    per_mw_and_hour=("f8", "fcr frr_up frr_down"),
    per_mwh=("f8", "intraday day_ahead frr_energy_up frr_energy_down imbalance"),
    fees_per_mwh=("f8", "intraday_fee grid_fee"),
    own_products=(("f8", MOST_OWN_PRODUCTS), "own_per_mw_hour"),
)

# A block is a stretch with no decision and no MTU boundary inside. It carries the alert state as
# it stood before its first second.
BLOCK = record(
    span=("i8", "start_s end_s row fast_run_s slow_run_s"), alert=("?", "alert alert_changes")
)
# A block's reserve request with no trade. For FCR alone, each unit of response counts as a MW.
SUMMARY = record(
    request=("f8", "discharge_mws charge_mws lowest_mw highest_mw"),
    if_load_losses=("f8", "active_s squared_mw2s"),
    deviation=("i8", "peak"),
)

# One thread's workspace. `engines/soc_paths.py` fills in a span's samples, then one lane's moves
# and path; the shortfall or the profile is made from those. `soc_mwh` lasts for an MTU, and
# nothing else beyond a block. An MTU lasts an hour at most; the rest is for whole vectors.
_ROOM_S = 3600 + 48
NO_INDEX = -1
SCRATCH = record(
    by_second=(("f8", _ROOM_S), "responses activations moves_mwh path_mwh shortfall_mw soc_mwh"),
    turns=(("f8", _ROOM_S), "turn_mwh turn_moved_s cycle_mwh cycle_mw"),
    whole_responses=(("i2", _ROOM_S), "whole_responses"),
    a_bit_a_second=(("u1", _ROOM_S // 8 + 8), "moving rising"),
    path=("i8", "path_lane"),  # The lane whose unclipped path this is, or NO_INDEX.
    path_range=("f8", "least_mwh most_mwh"),
    samples_of=("i8", "start_s seconds has_activation response_span"),  # Of `responses`.
)

EVENT = record(when=("i8", "start_s end_s kind"), size=("f8", "energy_mwh unexcused_mwh"))
TRACE = record(
    power=("f8", "soc_mwh power_mw fcr_mw frr_mw trade_mw shortfall_mw"),
    state=("?", "alert reserve_mode recovery"),
)


def numbered(names: str) -> Any:
    return row_numbers(names.split())


# Events of one second are listed in this order.
KIND = numbered(
    "alert_start alert_end recovery_start bid_limited undersized reserve_mode_start "
    "reserve_mode_end recovery_end recovery_overdue shortfall"
)


def with_own_kinds(*own: str) -> Any:
    """A family's `KIND`: the shared kinds of event, and then its own."""
    if len(own) > MOST_OWN_KINDS:  # Kernels check no bounds.
        raise ValueError(f"{len(own)} kinds of event do not fit a fleet: raise MOST_OWN_KINDS")
    return row_numbers([*KIND._fields, *own])


LANES = 256
_WIDTH = LANES + 8  # Padding keeps the fields of a lane from sharing one cache set.
SLOTS = 32  # MTUs of trades and bids held ahead, as a ring.
DAY_SLOTS = 96  # Decisions in a day, at most.
HASH_SLOTS = 256
_CACHED_WINDOWS = 64  # Told apart by their length, to about a minute.

# The state of up to LANES batteries, one in each lane of every field. Fixed offsets in one record
# let the compiler prove that fields do not overlap, and so put neighbouring lanes in one vector.
FLEET = record(
    battery=(
        ("f8", _WIDTH),
        "max_discharge_mw max_charge_mw energy_mwh lo_mwh hi_mwh self_discharge_per_s "
        "charge_efficiency discharge_efficiency per_charge_efficiency per_discharge_efficiency",
    ),
    losses=(
        ("f8", _WIDTH),
        "standby_mwh_per_s no_load_mwh_per_s full_load_mwh_per_mw2s worst_loss_mwh_per_s "
        "auxiliary_mw",
    ),
    reserves=(("f8", _WIDTH), "fcr_scale"),
    # Lanes of one group have the same SOC path while they have the same position and leak.
    sharing=(("f8", _WIDTH), "path_group"),
    # Band shares are negative where they are not given.
    strategy=(("f8", _WIDTH), "band_low band_high band_target min_cycles_per_day"),
    energy=(("f8", _WIDTH), "soc_mwh soc_carry_mwh lowest_mwh highest_mwh uncovered_mwh"),
    at_last_flush=(("f8", _WIDTH), "flushed_soc_mwh"),
    this_mtu=(("f8", _WIDTH), "position_mw leak_mwh_per_s"),  # Self-discharge and standby.
    mode=(("i8", _WIDTH), "reserve_mode recovering overdue used transition_s"),
    alerts=(("i8", _WIDTH), "alert alert_had_fcr alert_end_s"),
    totals=(("f8", (MOST_ROWS, _WIDTH)), "totals"),
    decision_scratch=(
        ("f8", _WIDTH),
        "traded_mwh window_up_mwh window_down_mwh buy_room_mw sell_room_mw wanted_mw bid_mw "
        "projected_mwh least_mw most_mw",
    ),
    block_scratch=(("f8", _WIDTH), "discharge_mws charge_mws active_s squared_mw2s lost_mwh"),
    for_histograms=(("f8", _WIDTH), "unit_mw per_unit_mw"),
    distinct_positions=(("f8", _WIDTH), "distinct_discharge_mws distinct_charge_mws"),
    distinct_loads=(("f8", _WIDTH), "distinct_active_s distinct_squared_mw2s"),
    # A lane must run alone in a block that may change its mode, or exceed its power.
    marks_and_lists=(("i8", _WIDTH), "must_run_alone recovering_lanes lanes_to_age lanes_sharing"),
    not_advanced=(("f8", _WIDTH), "left_over"),
    ahead=(("f8", (SLOTS, _WIDTH)), "trade_mw voluntary_up_mw voluntary_down_mw"),
    ahead_sum=(("f8", _WIDTH), "trades_ahead_mw"),  # Of all MTUs that are not yet open.
    cycling=(("f8", _WIDTH), "discharged_before_mwh"),
    cycling_marks=(("f8", (DAY_SLOTS, _WIDTH)), "discharged_at_mwh"),
    # Narrower fields come last, or those after them would straddle cache lines.
    distinct_index=(("u2", _WIDTH), "distinct_of_lane lane_of_distinct"),
    distinct_hash=(("u2", HASH_SLOTS), "distinct_of_hash"),
    counts=("i8", "lanes distinct_count recovering_count event_count"),
    switches=("i8", "range_by_mtu"),  # Find the lowest and highest SOC of each MTU?
    in_any_lane=("i8", "has_losses has_load_losses has_auxiliary_load may_exceed_power"),
    latest_units=("f8", "units_for_mw"),  # The row's FCR that `unit_mw` was worked out for.
    so_far=("i8", "fcr_activated"),  # A bit for each product of the family.
    worst_case_keys=(("f8", _CACHED_WINDOWS), "cached_window cached_fcr_mw"),
    worst_cases=(("f8", _CACHED_WINDOWS), "cached_separate_mwh cached_full_mwh"),
    # One past the latest event of each kind.
    spans=(("i8", len(KIND) + MOST_OWN_KINDS), "latest_event"),
)


class Span(NamedTuple):
    """Some seconds inside the MTU of `row`."""

    start_s: int
    end_s: int
    row: int


class AlertState(NamedTuple):
    """How long the deviation has been above each alert threshold, and whether an alert is on."""

    fast_run_s: int
    slow_run_s: int
    alert: bool


class Sold(NamedTuple):
    """One battery's commitments in an MTU. The position is its intraday and day-ahead net sale."""

    fcr_mw: float
    frr_up_mw: float
    frr_down_mw: float
    position_mw: float


class Flows(NamedTuple):
    discharge_mws: float
    charge_mws: float


class Load(NamedTuple):
    """What the load losses depend on: the seconds with any power, and the sum of its squares."""

    active_s: float
    squared_mw2s: float


class Powers(NamedTuple):
    up_mw: float
    down_mw: float


class Energies(NamedTuple):
    """An energy for each direction: up is discharged, and down is charged."""

    up_mwh: float
    down_mwh: float


class Chunk(NamedTuple):
    """The data of a part of the run, which begins and ends on MTU boundaries or with the run."""

    start_s: int
    end_s: int
    first_mtu: int  # The MTU of row 0, counted from 1970.
    deviation: NDArray[np.int16]
    activation: NDArray[np.int32]  # Empty if FRR is never activated.
    history: NDArray[np.int16]  # The deviations just before the chunk.
    market: NDArray[Any]  # Reaches past the chunk, as far as its last decision looks.
    activated: NDArray[Any]
    prices: NDArray[Any]  # Empty without prices.
    scratch: NDArray[Any]  # One SCRATCH row.


class Histograms(NamedTuple):
    """For each block and each level of FCR response: the seconds above it, and their sum."""

    step: int  # From level to level; 0 where a fleet does without.
    firsts: NDArray[np.int64]  # Where each block's entries begin.
    entries: NDArray[np.float64]


class IdleProfiles(NamedTuple):
    """The ageing profiles of MTUs with no position. Empty if a fleet does without them."""

    firsts: NDArray[np.int64]  # Where each MTU's values begin, or NO_INDEX.
    values: NDArray[np.float64]


class Log(NamedTuple):
    """Where results go. An empty array turns its record off."""

    totals: NDArray[np.float64]  # A row for each of TOTALS; a column a lane, or an MTU.
    first_column: int  # The column of the chunk's first MTU; negative for a column a lane.
    events: NDArray[Any]  # For a fleet of one.
    trace: NDArray[Any]  # Stepwise only.
    cells: NDArray[Any]  # For ageing: a row a lane,
    points: NDArray[Any]  # and its turning points that no cycle has used yet.
    idle_profiles: IdleProfiles
