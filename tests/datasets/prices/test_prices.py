"""What holds for any file of prices: means, gaps, units, columns and times."""

import warnings
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from data_files import edges
from hypothesis import given
from hypothesis import strategies as st

from hertzbank import InputError, InputWarning
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.prices.files import PriceRequest, read_prices
from hertzbank.datasets.prices.spans import PriceSeries, make_spans

BERLIN = ReadOptions(timezone="Europe/Berlin")
pytestmark = pytest.mark.filterwarnings("error")


def plain(minutes, header="time,price (EUR/MWh)"):
    """Rows that start at these minutes of 2025, priced 10, 11, ..."""
    start = datetime(2025, 1, 1, tzinfo=UTC)
    return [header, *(f"{start + timedelta(minutes=m)},{10 + n}" for n, m in enumerate(minutes))]


@given(
    st.lists(st.tuples(st.integers(1, 20), st.integers(-500, 500)), min_size=1, max_size=20),
    st.sets(st.integers(0, 400), min_size=2),
)
def test_means_equal_those_of_a_price_for_every_second(rows, cuts):
    lengths, prices = np.array(rows).T
    by_second = np.append(np.repeat(prices, lengths), np.full(400, 7))
    ends, cuts = lengths.cumsum(), np.array(sorted(cuts))
    series = PriceSeries.join("", [make_spans(ends - lengths, ends, prices)[::-1]])
    with warnings.catch_warnings(action="ignore"):
        means = series.means(cuts, fill=7)
    assert means == pytest.approx([part.mean() for part in np.split(by_second, cuts)[1:-1]])


def test_hourly_and_then_quarter_hourly_rows(read):
    series = read(plain([0, 60, 120, 135, 150, 165]))
    assert series.means(edges("2025-01-01", 12, 15)).tolist() == [10] * 4 + [11] * 4 + [
        12,
        13,
        14,
        15,
    ]
    assert series.means(edges("2025-01-01", 3)).tolist() == [10, 11, 13.5]


@pytest.mark.parametrize(
    ("minutes", "gap"),
    [
        ([0, 15, 30, 90, 105], "00:45:00Z to 2025-01-01T01:30"),
        ([0, 15, 45, 75, 90, 105], "00:30:00Z to 2025-01-01T00:45:00Z, the first of 2 gaps"),
        ([0, 15, 30], "00:45:00Z to 2025-01-01T02:00"),
        ([60, 120], "00:00:00Z to 2025-01-01T01:00"),
    ],
)
def test_a_missing_row_is_an_error_that_names_the_period(read, minutes, gap):
    with pytest.raises(InputError, match=f"no price for 2025-01-01T{gap}"):
        read(plain(minutes)).means(edges("2025-01-01", 2))


def test_fills(read):
    lines = plain([0, 60, 120])
    lines[2] = lines[2].replace(",11", ",-")
    series = read(lines)
    for fill, expected in (("previous", [10, 10, 12, 12]), (0, [10, 0, 12, 0])):
        with pytest.warns(InputWarning, match="2 h in all are filled"):
            assert series.means(edges("2025-01-01", 4), fill).tolist() == expected
    with pytest.raises(InputError, match="no price for 2024-12-31T23"):
        series.means(edges("2024-12-31T23:00", 2), "previous")


def test_repeated_rows_must_agree(read):
    lines = plain([0, 60, 120])
    assert len(read([*lines, lines[1]]).spans) == 3
    with pytest.raises(InputError, match=r"two prices for 2025-01-01T00:00:00Z .*: 10, 99"):
        read([*lines, lines[1].replace(",10", ",99")])


@pytest.mark.parametrize(
    ("header", "product", "unit", "expected"),
    [
        ("price", "intraday", "ct/kWh", 100),
        ("price_eur_per_mwh", "intraday", None, 10),
        ("Preis [€/MWh]", "day_ahead", "eur/mwh", 10),
        ("price", "fcr", "EUR/MW/h", 10),
        ("price", "fcr", "EUR/MW/block", 40),
        ("price [EUR/MW]", "fcr", "EUR/MW/h", 10),
        ("price [EUR/MW]/h", "fcr", None, 10),
        ("price （EUR/MW）/h", "fcr", None, 10),
        ("price", "intraday", None, "does not state the unit"),
        ("price [EUR/MW]", "fcr", None, "may be for an hour or"),
        ("price [EUR/MW/year]", "fcr", None, "does not state the unit"),
        ("price [EUR/MWh]", "fcr", None, "is a price of energy"),
        ("price [EUR/MW/h]", "intraday", None, "is a price of capacity"),
        ("price [EUR/MWh]", "intraday", "EUR/kWh", "states EUR/MWh, but EUR/kWh is given"),
        ("price [GBP/MWh]", "intraday", None, "in GBP, but prices.currency is EUR"),
        ("price", "intraday", "EUR", "not a unit"),
    ],
)
def test_units(read, header, product, unit, expected):
    lines = plain([0, 15], f"time,{header}")
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            read(lines, product, unit=unit)
    else:
        assert read(lines, product, unit=unit).spans["price"][0] == pytest.approx(expected)


def test_prices_a_thousand_times_off_are_warned_of(read):
    with pytest.warns(InputWarning, match="thousand times too high"):
        read(plain([0, 15], "time,price"), unit="EUR/kWh")
    with pytest.warns(InputWarning, match="thousand times too low"):
        read(["time,price", "2025-01-01T00:00Z,0.08", "2025-01-01T01:00Z,-0.02"], unit="EUR/MWh")


def test_one_file_for_several_products(read):
    lines = ["time,fcr_mw,fcr,frr_up,frr_energy_up,intraday,intraday_fee"]
    lines += [f"2025-01-01T0{hour}:00Z,1,2,3,4,5,6" for hour in range(2)]
    for price, product in enumerate(lines[0].split(",")[2:], start=2):
        assert read(lines, product, unit="EUR/MWh").spans["price"][0] == price
    with pytest.raises(InputError, match="several may be meant"):
        read(lines, "imbalance", unit="EUR/MWh")
    assert read(lines, "imbalance", unit="EUR/MWh", column="Intraday").spans["price"][0] == 5


@pytest.mark.parametrize(("header", "stamps"), [("interval end", None), ("time", "end")])
def test_times_at_which_prices_end(read, header, stamps):
    series = read(
        plain([0, 60, 120, 135, 150, 165, 180], f"{header},EUR/MWh"),
        clock=ReadOptions(stamps=stamps),
    )
    assert series.means(edges("2025-01-01T01:00", 2)).tolist() == [12, 14.5]


def test_a_pattern_joins_files(tmp_path):
    folder = tmp_path / "prices [old]"
    folder.mkdir()
    (folder / "b.csv").write_text("\n".join(plain([0, 60])))
    (folder / "a.csv").write_text("\n".join(plain([120, 135, 150, 165])))
    series = read_prices(PriceRequest(str(folder / "*.csv"), "intraday"))
    assert series.means(edges("2025-01-01", 3)).tolist() == [10, 11, 11.5]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time;timezone", "2025-01-01 0{0}:00;UTC"),
        ("HourUTC;HourDK", "2025-01-01 0{0}:00;2025-01-01 0{1}:00"),
        ("Datum;von;Zeitzone von;bis;Zeitzone bis", "01.01.2025;0{0}:00;UTC;0{1}:00;UTC"),
    ],
)
def test_a_file_that_says_utc_ignores_the_zone_of_the_scenario(read, header, row):
    lines = [f"{header};price (EUR/MWh)", *(f"{row.format(n, n + 1)};{10 + n}" for n in range(3))]
    assert read(lines, clock=BERLIN).means(edges("2025-01-01", 3)).tolist() == [10, 11, 12]


@pytest.mark.parametrize("hour", ["{:02}:00", "{}"])
def test_hours_from_1_to_24_are_ends(read, hour):
    lines = ["date,hour,EUR/MWh", *(f"2025-01-01,{hour.format(n)},{n}" for n in range(1, 25))]
    assert read(lines, clock=BERLIN).means(edges("2024-12-31T23", 24)).tolist() == [*range(1, 25)]


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("date,hour", "2025-01-01,{}", "no whole day tells if from 0 or from 1"),
        ("time", "46023.{:02}", "line 2.* what a spreadsheet left of a date"),
    ],
)
def test_times_that_do_not_tell_when_a_price_starts(read, header, row, cause):
    with pytest.raises(InputError, match=cause):
        read([f"{header},EUR/MWh", *(f"{row.format(n)},50" for n in range(1, 9))], clock=BERLIN)


@pytest.mark.parametrize(("month", "day", "hours"), [(3, 30, 23), (10, 26, 25)])
def test_a_last_day_on_which_the_clock_changes(read, month, day, hours):
    lines = ["date,EUR/MW/block", *(f"2025-{month:02}-{day - n},575" for n in (2, 1, 0))]
    last = read(lines, "fcr", clock=BERLIN).spans[-1]
    assert (last["end_s"] - last["start_s"], last["price"]) == (hours * 3600, 575 / hours)


def test_a_column_of_another_product_is_warned_of_unless_it_is_chosen(read):
    lines = plain([0, 60], "time,aFRR up (EUR/MW/h)")
    with pytest.warns(InputWarning, match=r"frr_down is read from 'aFRR up.* another product"):
        read(lines, "frr_down")
    assert read(lines, "frr_down", column="up").spans["price"].tolist() == [10, 11]
