"""What a file says of its own meaning is used, or is named in a message: columns, labels, units."""

import re
import shlex

import pytest
from data_files import START, clock, held, hertz, stamp

from hertzbank import InputError, InputWarning
from hertzbank.datasets.options import parse_where

pytestmark = pytest.mark.filterwarnings("error")

QUARTERS, SECONDS = [list(map(stamp, clock(n, step_s=s))) for n, s in ((4, 900), (30, 1))]
UP, DOWN, NET = [12, 0, 30, 4], [2, 8, 0, 4], [10, -8, 30, 0]


def table(header, *columns, times=QUARTERS):
    return [header, *(",".join(map(str, row)) for row in zip(times, *columns, strict=True))]


def advised_where(error):
    """The option that a message advises, as a shell would pass it on."""
    advice = re.search(r"--where (.*?) \(", str(error.value))[1]
    return parse_where(shlex.split(advice))


@pytest.mark.parametrize(
    "header",
    ["aFRR+ (MW),aFRR- (MW)", "UpMW,DownMW", "SRL positiv [MW],SRL negativ [MW]", "MW (+),MW (-)"],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_two_directions_are_netted(series, header, sign):
    lines = table(f"time,{header}", UP, [sign * mw for mw in DOWN])
    assert series(lines) == (START, held(NET))
    with pytest.warns(InputWarning, match="is read without .* --minus-column"):
        assert series(lines, value_column="2") == (START, held(UP))


def test_columns_that_do_not_tell_their_direction_need_the_option(series):
    lines = table("time,afrr_in_mw,afrr_out_mw", UP, DOWN)
    with pytest.raises(InputError, match=r"--value-column.*--minus-column"):
        series(lines)
    assert series(lines, value_column="afrr_in_mw", minus_column="3") == (START, held(NET))


def test_a_downward_column_alone(series):
    lines = table("time,aFRR down (MW)", DOWN)
    with pytest.warns(InputWarning, match="is read as upward"):
        series(lines)
    assert series(lines, minus_column="2")[1] == held([-2, -8, 0, -4])


def test_each_row_fills_only_its_own_direction(series):
    lines = table("time,up_mw,down_mw", [5, "", 7, ""], ["", 3, "", ""])
    with pytest.warns(InputWarning, match="empty value beside the other direction"):
        assert series(lines)[1] == held([5, -3, 7, None])
    assert series(table(lines[0], [5, "", 7, 0], [0, 3, 0, 0]))[1] == held([5, None, 7, 0])


@pytest.mark.parametrize(
    ("header", "down", "cause"),
    [("up_mw,down_mw", [2, -8, 0, 4], "line 3: .* both signs"), ("up_mw,down_kw", DOWN, "in kW")],
)
def test_directions_that_cannot_be_netted(series, header, down, cause):
    with pytest.raises(InputError, match=cause):
        series(table(f"time,{header}", UP, down), value_column="2", minus_column="3")


@pytest.mark.parametrize(("up", "down"), [("Up", "Down"), ("POS", "NEG"), ("A01", "A02")])
@pytest.mark.parametrize("arrange", [list, sorted])
def test_a_column_of_directions_gives_the_sign(series, up, down, arrange):
    rows = table("", [up] * 4, UP)[1:] + table("", [down] * 4, DOWN)[1:]
    lines = ["time,direction,activated MW", *arrange(rows)]
    assert series(lines) == (START, held(NET))
    assert series(lines, where={"direction": down})[1] == held([-2, -8, 0, -4])


@pytest.mark.parametrize(("header", "ours", "theirs"), [("Site name", "A 1", "B"), ("id", 7, 9)])
@pytest.mark.parametrize("arrange", [list, sorted])
def test_several_rows_for_one_time_name_the_column(series, header, ours, theirs, arrange):
    rows = table("", [ours] * 30, hertz(30), times=SECONDS)[1:]
    rows += table("", [theirs] * 30, hertz(30, 7), times=SECONDS)[1:]
    lines = [f"time,{header},frequency", *arrange(rows)]
    with pytest.raises(InputError, match=f"several rows for one time.*'{header}'") as error:
        series(lines)
    assert series(lines, where=advised_where(error)) == (START, hertz(30))
    with pytest.raises(InputError, match=f"none of the rows.*holds '{ours}', '{theirs}'"):
        series(lines, where={header: "C"})


def test_a_column_that_splits_without_overlap_is_named(series):
    lines = table("time,quality,frequency", ["good", "good", "bad"] * 10, hertz(30), times=SECONDS)
    with pytest.warns(InputWarning, match="'quality' holds 'good', 'bad'"):
        series(lines)
    good = [None if n % 3 == 2 else value for n, value in enumerate(hertz(30))]
    assert series(lines, where={"Quality": "GOOD"})[1] == good
    assert series(lines, where={"quality": ["good", "bad"]})[1] == hertz(30)


@pytest.mark.parametrize("header", ["f50_A,QI_A,f50_B,QI_B", "f50_A,QI,f50_B,QI"])
def test_a_flag_belongs_to_its_own_column(series, header):
    lines = table(f"Time,{header}", [5, 6, 0], [0, 0, 1], [0, -8, -9], [2, 0, 0], times=SECONDS[:3])
    with pytest.raises(InputError, match="several columns"):
        series(lines)
    assert series(lines, value_column="f50_A")[1] == [50.005, 50.006, None]
    assert series(lines, value_column="f50_B")[1] == [None, 49.992, 49.991]


def test_a_flag_of_another_column_masks_nothing(series):
    lines = table("Time,f50_A,QI_A,f50_B", [5, 0], [0, 1], [-7, -8], times=SECONDS[:2])
    assert series(lines, value_column="f50_B")[1] == [49.993, 49.992]


@pytest.mark.parametrize("name", ["f60", "f60_US", "deviation from 60 Hz [mHz]"])
def test_60_hz_is_never_stored_as_50(series, name):
    lines = table(f",{name},QI", [3, -4], [0, 0], times=SECONDS[:2])
    with pytest.raises(InputError, match="--nominal-hz 60"):
        series(lines)
    assert series(lines, nominal_hz=60)[1] == [60.003, 59.996]


@pytest.mark.parametrize(
    ("unit", "per_mw"), [("MW", 1), ("kW", 1000), ("MWh", 0.25), ("kWh", 250), ("MWh/h", 1)]
)
@pytest.mark.parametrize("place", ["header", "camel", "row", "cells", "column", "title", "option"])
def test_a_unit_counts_wherever_it_is_stated(series, unit, per_mw, place):
    values = [mw * per_mw for mw in NET]
    plain = table("time,activation", values)
    lines = {
        "header": table(f"time,activation [{unit}]", values),
        "camel": table(f"time,Activated{unit}", values),
        "row": [plain[0], f"UTC,{unit}", *plain[1:]],
        "cells": table(plain[0], [f"{value} {unit}" for value in values]),
        "column": table(f"{plain[0]},Einheit", values, [unit] * 4),
        "title": [f"Balancing, all values in {unit}".replace(",", ""), *plain],
        "option": plain,
    }[place]
    if unit == "MWh/h" and place == "option":
        unit = "mw"
    given = {"unit": unit} if place == "option" else {}
    assert series(lines, **given) == (START, held(NET))
    assert series(lines, full_mw=40, **given)[1] == held([0.25, -0.2, 0.75, 0])


def test_units_that_contradict(series):
    lines = table("time,activation_mw,unit", NET, ["kW"] * 4)
    with pytest.raises(InputError, match=r"two units.*--unit"):
        series(lines)
    assert series(lines, unit="mw")[1] == held(NET)
    with pytest.raises(InputError, match="several units"):
        series(table("time,activation,unit", NET, ["kW", "MW"] * 2))
    with pytest.warns(InputWarning, match="it states .*kWh.*, but is read as MW"):
        series(table("time,activation (kWh)", NET), unit="MW")


def test_per_cent_and_whole_millihertz(series):
    assert series(table("time,activation [%]", NET))[1] == held([0.1, -0.08, 0.3, 0])
    lines = table("time,Grid_frequency", [50012, 49987], times=SECONDS[:2])
    assert series(lines)[1] == [50.012, 49.987]


def test_prices_near_50_are_no_frequency(series):
    with pytest.raises(InputError, match="it holds prices, not frequency"):
        series(table("time,price", [49, 50, 51, 50]))


def test_advice_for_the_quantity_can_be_followed(series):
    lines = table("time,power_mw", NET)
    with pytest.raises(InputError, match="--kind activation"):
        series(lines)
    assert series(lines, kind="activation")[1] == held(NET)
    with pytest.raises(InputError, match=r"--unit .* as mw"):
        series(table("time,up,down", UP, DOWN))
    with pytest.raises(InputError, match="--nominal-hz"):
        series(table("time,frequency", [60.01, 59.99], times=SECONDS[:2]))


@pytest.mark.parametrize("word", ["No Data", "n.v.", "---", "#VALUE!", "\\N", "invalid", "k.A."])
def test_a_word_for_no_value_is_a_missing_reading(series, word):
    lines = table("time,frequency", [word, 50.01, word, 50.02], times=SECONDS[:4])
    assert series(lines) == (START, [None, 50.01, None, 50.02])


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("direction", [1, 2, 1, 2], "line 3, column 'direction': .* neither up nor down"),
        ("direction", ["góra", "dół"] * 2, "line 2.* neither up nor down"),
    ],
)
def test_an_unknown_direction_is_never_upward(series, header, cells, cause):
    with pytest.raises(InputError, match=cause):
        series(table(f"time,{header},activation_mw", cells, [2, 8, 1, 4]))


@pytest.mark.parametrize("header", ["backup_link", "imbalance sign", "direction"])
def test_words_of_direction_about_something_else_sign_nothing(series, header):
    with pytest.warns(InputWarning, match=f"'{header}' holds 'down', 'up'"):
        assert series(table(f"time,{header},afrr_mw", ["down", "up"] * 2, NET))[1] == held(NET)


@pytest.mark.parametrize(
    ("above", "header", "label"),
    [
        ([], "BESS 20 MWh setpoint (MW),site", "a"),
        ([], "BESS_20MWh_setpoint_MW,site", "a"),
        ([], "activation_mw,unit", "BESS_20MWh"),
        (["Capacity 20 kW"], "activation_mw,site", "a"),
        ([], "activation_mw,activation offered kW", 500),
    ],
)
def test_a_unit_of_something_else_does_not_count(series, above, header, label):
    assert series([*above, *table(f"time,{header}", NET, [label] * 4)])[1] == held(NET)


def test_a_set_point_is_not_the_frequency(series):
    lines = table("time,frequency_setpoint,f_meas", [50, 50], [49.98, 49.96], times=SECONDS[:2])
    assert series(lines)[1] == [49.98, 49.96]


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        (table("time,activation_mw,flag", NET, ["", "invalid", "", ""]), "holds '', 'invalid'"),
        (table("time,activation_mw,quality", NET, ["Bad"] * 4), "holds 'Bad'"),
        (table("time,cumulative aFRR (MW)", UP), "a running total"),
        (table("time,activation_mw", [1, -9999, 1, 1]), "line 3: -9999 may stand for no value"),
        ([*table("time,activation_mw", NET), "All values in kW"], "it says 'All values in kW'"),
        (["Stamps: end of interval", *table("time,activation_mw", NET)], "read as starts"),
    ],
)
def test_what_is_not_used_is_named(series, lines, named):
    with pytest.warns(InputWarning, match=named):
        series(lines)


def test_rows_with_a_bad_flag_still_tell_the_step(series):
    lines = table("time,afrr_mwh,quality", [3] * 4, ["good", "bad"] * 2)
    assert series(lines, where={"quality": "good"})[1] == held([12, None] * 2)


def test_thousands_set_apart_by_no_break_spaces(series):
    lines = ["time;up (K Wh);down (K Wh)", *(f"{time};1\u00a0250,0;250,0" for time in QUARTERS)]
    assert series(lines)[1] == held([4] * 4)
