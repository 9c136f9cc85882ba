"""Price files in each publisher's layout. All prices here are made up."""

import json
import warnings
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from hertzbank import InputError, InputWarning
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.prices.files import PriceRequest, read_prices
from hertzbank.datasets.prices.spans import PriceSeries, make_spans

BERLIN = ReadOptions(timezone="Europe/Berlin")
pytestmark = pytest.mark.filterwarnings("error")


def edges(start, count, minutes=60):
    first_s = int(datetime.fromisoformat(start).replace(tzinfo=UTC).timestamp())
    return first_s + np.arange(count + 1) * minutes * 60


@pytest.fixture
def read(tmp_path):
    def read(lines, product="intraday", encoding="utf-8", **keys):
        path = tmp_path / "prices.csv"
        path.write_text(lines if isinstance(lines, str) else "\n".join(lines), encoding)
        return read_prices(PriceRequest(str(path), product, **keys))

    return read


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


def test_times_at_which_prices_end_are_refused(read):
    with pytest.raises(InputError, match="time at which each price starts"):
        read(plain([15, 30], "interval end,price (EUR/MWh)"))


def test_a_pattern_joins_files(tmp_path):
    folder = tmp_path / "prices [old]"
    folder.mkdir()
    (folder / "b.csv").write_text("\n".join(plain([0, 60])))
    (folder / "a.csv").write_text("\n".join(plain([120, 135, 150, 165])))
    series = read_prices(PriceRequest(str(folder / "*.csv"), "intraday"))
    assert series.means(edges("2025-01-01", 3)).tolist() == [10, 11, 11.5]


def local_times(day, minutes):
    """Each step's start and end on a Berlin day, in UTC order."""
    zone = ZoneInfo("Europe/Berlin")
    days = [pd.Timestamp(day) + pd.Timedelta(days=n) for n in (0, 1)]
    times = pd.date_range(*(each.tz_localize(zone) for each in days), freq=f"{minutes}min")
    return list(times[:-1]), list(times[1:])


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("layout", ["smard", "smard_naive_end", "smard_german", "entsoe", "own"])
def test_clock_change_days(read, day, minutes, layout):
    def entsoe(time):
        return f"{time:%d/%m/%Y %H:%M:%S}" + (f" ({time:%Z})" if 2 <= time.hour <= 3 else "")

    english, german = "%b %d, %Y %I:%M %p", "%d.%m.%Y %H:%M"
    smard = (
        "Start date;End date;∅ DE/LU neighbours [€/MWh] Calculated resolutions;"
        "DE/AT/LU [€/MWh] Calculated resolutions;Germany/Luxembourg [€/MWh] Calculated resolutions"
    )
    step = timedelta(minutes=minutes)
    header, row = {
        "smard": (smard, lambda a, b, p: f"{a:{english}};{b:{english}};1.00;-;{p}.50"),
        "smard_naive_end": (
            smard,
            lambda a, b, p: f"{a:{english}};{a.tz_localize(None) + step:{english}};1.00;-;{p}.50",
        ),
        "smard_german": (
            "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen",
            lambda a, b, p: f"{a:{german}};{b:{german}};{p},50",
        ),
        "entsoe": (
            "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)",
            lambda a, b, p: (
                f"{entsoe(a)} - {entsoe(b)},BZN|DE-LU,Without sequence,{p}.5,\n"
                f"{entsoe(a)} - {entsoe(b)},BZN|FR,Without sequence,1,"
            ),
        ),
        "own": (
            "Datum;Zeitzone;von;bis;Preis in EUR/MWh",
            lambda a, b, p: f"{a:%d.%m.%Y;%Z;%H:%M};{b:%H:%M};{p},5",
        ),
    }[layout]
    starts, ends = local_times(day, minutes)
    prices = range(-5, len(starts) - 5)
    series = read([header, *map(row, starts, ends, prices)], "day_ahead", "utf-8-sig", area="DE")
    times_s = np.array([int(time.timestamp()) for time in [*starts, ends[-1]]])
    assert series.means(times_s).tolist() == [float(f"{price}.5") for price in prices]
    assert series.spans["end_s"][-1] == times_s[-1]


BLOCKS = [f"{hour:02}_{hour + 4:02}" for hour in range(0, 24, 4)]
CHANGES = [("2025-03-30", "2025-03-29T23:00", 3), ("2025-10-26", "2025-10-25T22:00", 5)]


@pytest.mark.parametrize(("day", "start", "hours"), CHANGES)
@pytest.mark.parametrize("prefix", ["GERMANY", "DE"])
def test_fcr_workbook_is_per_block(tmp_path, day, start, hours, prefix):
    header = ["DATE_FROM", "DATE_TO", "TENDER_NUMBER", "PRODUCTNAME", f"{prefix}_DEMAND_[MW]"]
    header += [f"{area}_SETTLEMENTCAPACITY_PRICE_[EUR/MW]" for area in ("CROSSBORDER", prefix)]
    date = datetime.fromisoformat(day)
    rows = [[date, date, 1, f"NEGPOS_{block}", 500, 1, 60] for block in BLOCKS]
    rows += [[date, date, 2, "NEGPOS_00_04", "-", 999, "-"]]
    path = tmp_path / "fcr.xlsx"
    with xlsxwriter.Workbook(path, {"default_date_format": "dd.mm.yyyy"}) as book:
        sheet = book.add_worksheet("Ergebnisse")
        for number, row in enumerate([header, *rows]):
            sheet.write_row(number, 0, row)
    series = read_prices(PriceRequest(str(path), "fcr", area="DE"))
    assert series.means(edges(start, hours + 20)).tolist() == [60 / hours] * hours + [15] * 20
    with pytest.raises(InputError, match="none is for the area 'PL'"):
        read_prices(PriceRequest(str(path), "fcr", area="PL"))
    with pytest.raises(InputError, match="states EUR/MW/block"):
        read_prices(PriceRequest(str(path), "fcr", area="DE", unit="EUR/MW/h"))


@pytest.mark.parametrize(("day", "start", "hours"), CHANGES)
def test_own_blocks_with_only_their_starts(read, day, start, hours):
    before = datetime.fromisoformat(day) - timedelta(days=1)
    lines = ["time,price", *(f"{before + timedelta(hours=4 * n)},60" for n in range(12))]
    series = read(lines, "fcr", unit="EUR/MW/block", clock=BERLIN)
    assert series.means(edges(start, hours + 20)).tolist() == [60 / hours] * hours + [15] * 20


def test_frr_results_are_per_hour_and_paid_as_bid(read):
    kinds = (
        f"GERMANY_{kind}_CAPACITY_PRICE_[(EUR/MW)/h]" for kind in ("MIN", "AVERAGE", "MARGINAL")
    )
    lines = [";".join(["DATE_FROM;DATE_TO;PRODUCT", *kinds])]
    for direction, price in (("POS", "2,50"), ("NEG", "7,25")):
        lines += [f"30/03/2025;30/03/2025;{direction}_{b};1,00;{price};9,00" for b in BLOCKS]
    day = edges("2025-03-29T23:00", 23)
    assert set(read(lines, "frr_up").means(day)) == {2.5}
    assert set(read(lines, "frr_down").means(day)) == {7.25}
    assert set(read(lines, "frr_up", column="germany_marginal").means(day)) == {9}
    with pytest.raises(InputError, match="no fcr prices"):
        read(lines, "fcr")


def document(*periods, curve="A03"):
    series = "".join(
        f"""<TimeSeries><in_Domain.mRID>10YLT-1001A0008Q</in_Domain.mRID>
        <currency_Unit.name>EUR</currency_Unit.name><curveType>{curve}</curveType>
        <price_Measure_Unit.name>MWH</price_Measure_Unit.name><Period><timeInterval>
        <start>2025-01-01T0{hour}:00Z</start><end>2025-01-01T0{hour + 1}:00Z</end></timeInterval>
        <resolution>PT{minutes}M</resolution>"""
        + "".join(
            f"<Point><position>{position}</position><price.amount>{price}</price.amount></Point>"
            for position, price in points.items()
        )
        + "</Period></TimeSeries>"
        for hour, (minutes, points) in enumerate(periods)
    )
    return f'<Publication_MarketDocument xmlns="urn:a44">{series}</Publication_MarketDocument>'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entsoe_document_leaves_out_repeated_prices(read, encoding):
    periods, quarters = [(60, {1: 50}), (15, {1: -20, 3: 30})], edges("2025-01-01", 8, 15)
    series = read(document(*periods), encoding=encoding)
    assert series.means(quarters).tolist() == [50] * 4 + [-20, -20, 30, 30]
    with pytest.raises(InputError, match="no price for 2025-01-01T01:15"):
        read(document(*periods, curve="A01")).means(quarters)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY p "50">]>' + document((60, {1: "&p;"})), "DOCTYPE"),
        (document((60, {1: 50}))[:-40], "not an ENTSO-E price document"),
        (document((60, {2: 50})), "outside its time"),
        (document((60, {1: "inf"})), "infinite"),
        ("<Ack><Reason><text>No matching data</text></Reason></Ack>", "No matching data"),
        ('{"data": {}}', "it has no 'measurement_unit'"),
        ("", "no rows"),
    ],
)
def test_bad_documents(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_baltic_dashboard(read):
    products = [("FCR", "Symetric"), ("aFRR", "Upward"), ("aFRR", "Downward"), ("mFRR", "Upward")]
    names = [(country, *product) for country in ("Estonia", "Latvia") for product in products]
    columns = [
        {"index": n, "label": way, "group_level_0": country, "group_level_1": f"{kind} reserves"}
        for n, (country, kind, way) in enumerate(names)
    ]
    row = {"from": "2025-01-01T00:00+00:00", "to": "2025-01-01T00:15+00:00", "values": [*range(8)]}
    data = {"measurement_unit": "EUR/MW/h", "columns": columns, "timeseries": [row]}
    text = json.dumps({"data": data})
    found = [
        read(text, each, area="LV").spans["price"][0] for each in ("fcr", "frr_up", "frr_down")
    ]
    assert found == [4, 5, 6]
    assert read(text, "frr_up", column="estonia mfrr").spans["price"][0] == 3


@pytest.mark.parametrize(
    ("file", "product", "keys", "start", "hours"),
    [
        ("DA_DE_2026H1.csv", "day_ahead", {"unit": "EUR/kWh"}, "2025-12-31T23", 4343),
        ("reBAP_2026H1.csv", "imbalance", {"unit": "EUR/kWh"}, "2025-12-29T23", 4343),
        ("Day-ahead_*.csv", "day_ahead", {"area": "DE"}, "2025-04-30T22", 744),
        ("GUI_*.csv", "day_ahead", {}, "2024-12-31T23", 2543),
        ("*FCR_2025*.xlsx", "fcr", {"area": "DE"}, "2024-12-31T23", 8760),
        ("aFRR2025.csv", "frr_down", {"area": "DE"}, "2024-12-31T23", 8760),
        ("entsoe-*pt60m.xml", "day_ahead", {}, "2025-09-28T22", 48),
        ("entsoe-*autumn.xml", "day_ahead", {}, "2025-10-25T22", 49),
        ("btd-*.json", "fcr", {"area": "LT"}, "2026-07-26T00", 24),
    ],
)
def test_published_files_cover_their_periods(real_data, file, product, keys, start, hours):
    spans = read_prices(PriceRequest(str(real_data / "prices" / file), product, **keys)).spans
    assert (spans["start_s"][1:] == spans["end_s"][:-1]).all()
    assert [spans["start_s"][0], spans["end_s"][-1]] == edges(start, 1, hours * 60).tolist()


def test_the_frr_workbook_equals_the_csv_saved_from_it(real_data):
    workbook, saved = (
        read_prices(PriceRequest(str(real_data / "prices" / file), "frr_up", area="DE"))
        for file in ("*aFRR_2025*.xlsx", "aFRR2025.csv")
    )
    day = edges("2025-04-30T22", 24)
    assert workbook.means(day).tolist() == saved.means(day).tolist()


def test_a_year_of_fcr_adds_up_to_the_prices_of_its_blocks(real_data):
    (path,) = (real_data / "prices").glob("*FCR_2025*.xlsx")
    blocks = pl.read_excel(path, columns=["GERMANY_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"]).to_series()
    series = read_prices(PriceRequest(str(path), "fcr", area="DE"))
    by_hour = series.means(edges("2024-12-31T23", 8760))
    assert by_hour.sum() == pytest.approx(blocks.cast(pl.Float64, strict=False).sum(), abs=1e-6)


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


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("date,time", "2025-01-01,{:02}:00", "those at which each price ends"),
        ("date,hour", "2025-01-01,{}", "'hour' numbers the parts of a day"),
        ("time", "46023.{:02}", "line 2.* what a spreadsheet left of a date"),
    ],
)
def test_times_that_do_not_tell_when_a_price_starts(read, header, row, cause):
    with pytest.raises(InputError, match=cause):
        read([f"{header},EUR/MWh", *(f"{row.format(n)},50" for n in range(1, 25))], clock=BERLIN)


def test_an_empty_row_for_the_hour_that_the_clock_skips(read):
    lines = ["MTU (CET/CEST),Day-ahead Price [EUR/MWh]"]
    for hour, price in enumerate(["10", "11", "", "13"]):
        lines.append(f"26.03.2023 0{hour}:00 - 26.03.2023 0{hour + 1}:00,{price}")
    assert read(lines, "day_ahead").means(edges("2023-03-25T23", 3)).tolist() == [10, 11, 13]


@pytest.mark.parametrize(("month", "day", "hours"), [(3, 30, 23), (10, 26, 25)])
def test_a_last_day_on_which_the_clock_changes(read, month, day, hours):
    lines = ["date,EUR/MW/block", *(f"2025-{month:02}-{day - n},575" for n in (2, 1, 0))]
    last = read(lines, "fcr", clock=BERLIN).spans[-1]
    assert (last["end_s"] - last["start_s"], last["price"]) == (hours * 3600, 575 / hours)


def test_a_column_of_another_product_is_warned_of_unless_it_is_chosen(read):
    lines = plain([0, 60], "time,aFRR up (EUR/MW/h)")
    with pytest.warns(InputWarning, match=r"frr_down is read from 'afrr up.* another product"):
        read(lines, "frr_down")
    assert read(lines, "frr_down", column="up").spans["price"].tolist() == [10, 11]
