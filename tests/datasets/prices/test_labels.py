"""What a file of prices says of its rows: direction, product, area, auction and currency."""

import gzip
import json
import re
import tomllib
from itertools import pairwise

import polars as pl
import pytest
import xlsxwriter
from data_files import edges, write, zipped

import hertzbank
from hertzbank import InputError, InputWarning
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.prices.files import PriceRequest, read_prices

pytestmark = pytest.mark.filterwarnings("error")

HOURS = [f"2025-01-01T0{hour}:00Z" for hour in range(5)]
FOUR = edges("2025-01-01", 4)


def long_table(header, *labels):
    """Four hours for each label, priced 10 to 13 for the first, 20 to 23 for the next."""
    rows = (
        f"{HOURS[hour]},{label},{10 * n + hour}"
        for hour in range(4)
        for n, label in enumerate(labels, start=1)
    )
    return [f"time,{header}", *rows]


def first(series):
    return series.means(FOUR)[0]


def following(error):
    """The options that a message advises."""
    return ReadOptions(**tomllib.loads(re.search(r"where = \{.*?\}", str(error.value))[0]))


@pytest.mark.parametrize("header", ["direction", "Richtung", "type"])
def test_rows_of_one_direction_hold_for_the_step_of_all(read, header):
    ways = ["Down", "Up", "Up", "Down"]
    lines = [f"time,{header},EUR/MWh", *(f"{HOURS[n]},{way},{n + 5}" for n, way in enumerate(ways))]
    for keys in ({}, {"clock": ReadOptions(where={header: "down"})}):
        with pytest.warns(InputWarning, match="2 h in all are filled.* prices.frr_energy_down"):
            assert read(lines, "frr_energy_down", **keys).means(FOUR, 0).tolist() == [5, 0, 0, 8]


def test_only_the_other_direction_is_refused_until_it_is_chosen(read):
    lines = long_table("direction,price (EUR/MWh)", "up")
    with pytest.raises(
        InputError, match=r"no frr_energy_down prices.*'direction' says 'up'"
    ) as error:
        read(lines, "frr_energy_down")
    assert first(read(lines, "frr_energy_down", clock=following(error))) == 10


def test_directions_in_unknown_words_must_be_chosen(read):
    lines = long_table("direction,price (EUR/MWh)", "góra", "dół")
    with pytest.raises(InputError, match=r"góra.*dół") as error:
        read(lines, "frr_energy_up")
    assert first(read(lines, "frr_energy_up", clock=following(error))) == 10


def test_a_system_state_beside_prices_of_both_directions_picks_no_rows(read):
    lines = ["time,state,up EUR/MWh,down EUR/MWh"]
    lines += [f"{HOURS[n]},{way},{n + 9},{n + 1}" for n, way in enumerate(["up", "down"] * 2)]
    assert read(lines, "frr_energy_down").means(FOUR).tolist() == [1, 2, 3, 4]


def test_known_products_are_picked_and_others_asked_for(read):
    lines = long_table("product,price (EUR/MW/h)", "FCR", "aFRR up", "aFRR down")
    assert [first(read(lines, key)) for key in ("fcr", "frr_up", "frr_down")] == [10, 20, 30]
    lines = long_table("auctionProduct,price (EUR/MW/h)", "DCH", "DCL")
    with pytest.raises(InputError, match="'auctionProduct' holds 'DCH', 'DCL'") as error:
        read(lines, "fcr")
    assert first(read(lines, "fcr", clock=following(error))) == 10
    lines = long_table("reserve,direction,price (EUR/MW/h)", "aFRR,Up", "mFRR,Up", "aFRR,Down")
    with pytest.raises(InputError, match="several may be meant") as error:
        read(lines, "frr_up")
    assert first(read(lines, "frr_up", clock=following(error))) == 10


@pytest.mark.parametrize(
    ("header", "labels", "area"),
    [
        ("PriceArea", ["DK1", "DK2"], "dk2"),
        ("Country", ["France", "Germany"], "DE"),
        ("x", ["SE_3", "SE_4"], "SE4"),
        ("AreaCode", ["10YFR-RTE------C", "10Y1001A1001A82H"], "DE-LU"),
        ("AreaCode", ["10YDK-1--------W", "10YDK-2--------M"], "DK2"),
        ("zone", ["BZN|IT-Centre-North", "BZN|IT-North"], "IT-North"),
    ],
)
def test_the_area_picks_rows(read, header, labels, area):
    lines = long_table(f"{header},price (EUR/MWh)", *labels)
    assert first(read(lines, area=area)) == 20
    with pytest.raises(InputError, match=r"several may be meant.*prices.area"):
        read(lines)
    with pytest.warns(InputWarning, match=f"prices.area is {area}, but the prices are for"):
        read(long_table(f"{header},price (EUR/MWh)", labels[0]), area=area, column="price")


@pytest.mark.parametrize(
    ("header", "labels"),
    [("PriceSEK", None), ("SEKperMWh", None), ("currency,price", "SEK"), ("unit,price", "SEK/MWh")],
)
def test_a_stated_currency_counts(read, header, labels):
    lines = long_table(header if labels else f"n,{header}", labels or "a")
    with pytest.raises(InputError, match=r"in SEK, but prices.currency is EUR"):
        read(lines, unit="EUR/MWh")
    assert first(read(lines, unit="SEK/MWh", currency="SEK")) == 10


def test_the_currency_picks_among_columns_and_rows(read):
    assert (
        first(read(long_table("SpotPriceDKK,SpotPriceEUR", 75), "day_ahead", unit="EUR/MWh")) == 10
    )
    assert first(read(long_table("currency,unit,price", "NOK,MWh", "EUR,MWh"))) == 20


@pytest.mark.parametrize(
    ("above", "cell"),
    [
        (["time,price", ",ct/kWh"], "{}"),
        (["A note", "Date,Load,Day Ahead", ",Power (MW),Price (ct/kWh)"], "500,{}"),
        (["Prices in ct/kWh", "time,price"], "{}"),
        (["time,price"], "{} ct/kWh"),
    ],
)
def test_a_unit_counts_wherever_it_is_stated(read, above, cell):
    lines = [*above, *(f"{time},{cell.format(7.5)}" for time in HOURS)]
    assert first(read(lines, "day_ahead")) == 75
    with pytest.raises(InputError, match="states ct/kWh, but EUR/MWh is given"):
        read(lines, "day_ahead", unit="EUR/MWh")


def test_part_of_a_unit_counts_too(read):
    with pytest.raises(InputError, match="states 'price_per_kwh', but EUR/MWh is given"):
        read(long_table("n,price_per_kwh", "a"), unit="EUR/MWh")
    with pytest.warns(InputWarning, match="states 'EUR/MW/day', but is read as EUR/MW/h"):
        read(long_table("n,EUR/MW/day", "a"), "fcr", unit="EUR/MW/h")


def test_words_of_a_header_in_camel_case(read):
    lines = long_table("aFRR_DownCapPriceEUR,aFRR_UpCapPriceEUR,ClearedVolume,da_price", "2,3,4")
    assert [first(read(lines, key, unit="EUR/MW/h")) for key in ("frr_down", "frr_up")] == [2, 3]


def test_start_beats_date_and_time_column_beats_both(read):
    lines = ["auction date,delivery start,EUR/MWh"]
    lines += [f"2024-12-31T0{n}:00Z,{HOURS[n]},{n + 5}" for n in range(4)]
    assert first(read(lines)) == 5
    earlier = read(lines, clock=ReadOptions(time_columns="auction date"))
    assert earlier.spans["start_s"][0] == FOUR[0] - 86_400


@pytest.mark.parametrize("header", [[",0"], []])
def test_a_pandas_series_and_a_file_with_no_header(read, header):
    assert first(read([*header, *(f"{time},42" for time in HOURS)], unit="EUR/MWh")) == 42


def test_a_date_and_a_column_to_subtract(read):
    lines = ["hour,sell (EUR/MWh),fee", *(f"0{n}:00 - 0{n + 1}:00,{20 + n},-2" for n in range(4))]
    options = ReadOptions(timezone="UTC", date="1 Jan 2025", minus_column="fee")
    assert read(lines, clock=options).means(FOUR).tolist() == [22, 23, 24, 25]


@pytest.mark.parametrize("end", ["2024-12-31T02:00Z", "2025-01-02T02:00Z", "soon"])
def test_one_bad_end_is_named_and_mended(read, end):
    ends = [HOURS[1], end, *HOURS[3:]]
    lines = ["start,end,EUR/MWh", *(f"{HOURS[n]},{ends[n]},{n + 5}" for n in range(4))]
    with pytest.warns(InputWarning, match="line 3: the row"):
        assert read(lines).means(FOUR).tolist() == [5, 6, 7, 8]


@pytest.mark.parametrize(
    ("frozen", "hours", "warns"), [(0, 48, True), (55, 24, True), (55, 12, False), (55, 90, False)]
)
def test_frozen_prices(read, frozen, hours, warns, recwarn):
    prices = [frozen] * hours + list(range(60, 160))
    times_s = edges("2025-01-01", len(prices))
    series = read(["unix,EUR/MWh", *map("{},{}".format, times_s, prices)])
    assert series.means(times_s[hours:]).tolist() == prices[hours:]
    assert not recwarn.list
    assert series.means(times_s).tolist() == prices
    assert [f"frozen at exactly {frozen}" in str(w.message) for w in recwarn] == [True] * warns


def document(kind, *series, day=1):
    body = "".join(
        f"""<TimeSeries>{labels}<currency_Unit.name>EUR</currency_Unit.name>
        <price_Measure_Unit.name>MWH</price_Measure_Unit.name><curveType>A03</curveType><Period>
        <timeInterval><start>2025-01-0{day}T00:00Z</start><end>2025-01-0{day + 1}T00:00Z</end>
        </timeInterval><resolution>PT15M</resolution>
        <Point><position>1</position><{tag}.amount>{price}</{tag}.amount></Point></Period></TimeSeries>"""
        for labels, tag, price in series
    )
    return f'<{kind}_MarketDocument xmlns="urn:x">{body}</{kind}_MarketDocument>'


def element(name, text):
    return f"<{name}>{text}</{name}>"


def auction(number, price, day):
    sequence = element("classificationSequence_AttributeInstanceComponent.position", number)
    zone = element("in_Domain.mRID", "10Y1001A1001A82H")
    return document("Publication", (zone + sequence, "price", price), day=day)


def test_another_auction_is_left_out(tmp_path):
    days = {
        f"{day}.xml": auction(number, 10 * day, day) for day, number in ((1, 2), (2, 1), (3, 1))
    }
    path = write(tmp_path, zipped(days), "days.zip")
    with pytest.warns(InputWarning) as caught:
        series = read_prices(PriceRequest(str(path), "day_ahead", area="DE"))
    assert series.spans["price"].tolist() == [20] * 96 + [30] * 96
    assert re.search("1.xml is left out: .*sequence 2", str(caught[-1].message))


def test_an_intraday_document_is_no_day_ahead_price(read):
    text = document("Publication", (element("contract_MarketAgreement.type", "A07"), "price", 9))
    with pytest.raises(InputError, match=r"no day_ahead prices.*'intraday'"):
        read(text, "day_ahead")
    assert first(read(text, "intraday")) == 9


def test_prices_of_activated_energy(read):
    ways = (element("flowDirection.direction", way) for way in ("A01", "A02"))
    text = document("Balancing", *zip(ways, ["activation_Price"] * 2, (150, -20), strict=True))
    assert [first(read(text, f"frr_energy_{way}")) for way in ("up", "down")] == [150, -20]


def test_elering_and_nord_pool(read):
    def rows(price):
        return [{"timestamp": int(time_s), "price": price} for time_s in FOUR]

    assert first(read(json.dumps({"data": {"ee": rows(5), "lv": rows(6)}}), area="LV")) == 6
    entries = [
        {"deliveryStart": a, "deliveryEnd": b, "entryPerArea": {"SE3": 7, "SE4": 8}}
        for a, b in pairwise(HOURS)
    ]
    portal = {"market": "DayAhead", "currency": "EUR", "multiAreaEntries": entries}
    assert first(read(json.dumps(portal), "day_ahead", area="SE4")) == 8


@pytest.mark.parametrize(
    ("day", "start", "periods", "minutes"),
    [
        ("2025;01;06", "2025-01-05T23", 24, 60),
        ("2025;03;30", "2025-03-29T23", 23, 60),
        ("2025;10;26", "2025-10-25T22", 100, 15),
    ],
)
def test_omie_numbers_the_periods_that_pass(read, day, start, periods, minutes):
    lines = ["MARGINALPDBC;", *(f"{day};{n};1.5;{n}.00;" for n in range(1, periods + 1)), "*"]
    prices = read(lines, "day_ahead", area="ES").means(edges(start, periods, minutes))
    assert prices.tolist() == [*range(1, periods + 1)]


def test_sheets_are_chosen_by_name_or_joined(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "p.xlsx") as book:
        for name, hours, price in (("a", HOURS[:2], 5), ("b", HOURS[2:], 6), ("FR", HOURS, 7)):
            sheet = book.add_worksheet(name)
            sheet.write_column(0, 0, ["time", *hours])
            sheet.write_column(0, 1, ["EUR/MWh", *[price] * len(hours)])
    path = str(tmp_path / "p.xlsx")
    with pytest.warns(InputWarning, match="sheet 'FR' is left out"):
        assert read_prices(PriceRequest(path, "intraday")).means(FOUR).tolist() == [5, 5, 6, 6]
    assert first(read_prices(PriceRequest(path, "intraday", area="FR"))) == 7


def test_inspect_shows_how_prices_are_read(tmp_path):
    text = "\n".join(
        [*long_table("direction,price (ct/kWh)", "up", "down")[:-4], f"{HOURS[4]},down,1"]
    )
    path = write(tmp_path, gzip.compress(text.encode()))
    open_choice = hertzbank.inspect(path).summary
    assert open_choice["series"] == ["price (ct/kWh) up", "price (ct/kWh) down"]
    assert "several may be meant" in open_choice["undecided"]
    found = hertzbank.inspect(path, product="frr_energy_down", currency="EUR")
    assert found.prices["price"].to_list() == [200, 210, 10]
    assert (found.summary["unit"], found.summary["missing_seconds"]) == ("EUR/MWh", 7200)
    assert found.to_dict()["understood"][0]["first_rows"][0]["line"] == 3


def test_the_real_prices_of_activated_energy(real_data):
    path = real_data / "prices" / "aFRR_energy_50Hertz_2024.csv"
    down = pl.read_csv(path).filter(direction="down")["price (EUR/MWh)"]
    spans = read_prices(PriceRequest(str(path), "frr_energy_down")).spans
    assert spans["price"].tolist() == down.drop_nulls().to_list()
    assert set(spans["end_s"] - spans["start_s"]) == {900}


@pytest.mark.parametrize(
    "other", ["Nord Pool spot (EUR/MWh)", "Day-ahead FR (EUR/MWh)", "Day-ahead volume"]
)
def test_a_word_of_the_product_beats_neither_the_area_nor_a_price(read, other):
    assert first(read(long_table(f"{other},DE (EUR/MWh)", 500), "day_ahead", area="DE")) == 10


@pytest.mark.parametrize(
    ("header", "currency"), [("kr/MWh", "NOK"), ("zł/MWh", "PLN"), ("GEL/MWh", "GEL")]
)
def test_any_currency_counts(read, header, currency):
    lines = long_table(f"n,price ({header})", "a")
    with pytest.raises(InputError, match=r"but prices\.currency is EUR"):
        read(lines, unit="EUR/MWh")
    assert first(read(lines, currency=currency)) == 10


def test_chosen_rows_do_not_stretch_over_the_others(read):
    lines = ["time,product,EUR/MWh", *(f"{HOURS[n]},{x},{n + 5}" for n, x in enumerate("ABBA"))]
    spans = read(lines, clock=ReadOptions(where={"product": "A"})).spans
    assert (spans["end_s"] - spans["start_s"]).tolist() == [3600, 3600]


def test_rows_with_no_price_and_no_currency_make_no_series(read):
    lines = [*long_table("Currency,Price [EUR/MWh]", "EUR"), f"{HOURS[4]},,"]
    assert first(read(lines)) == 10


def test_a_pattern_keeps_the_area_that_is_asked_for(tmp_path):
    for name, header in (("a", "BZN|AT"), ("b", "BZN|DE-LU")):
        rows = "".join(f"{hour},{len(header)},\n" for hour in HOURS)
        write(tmp_path, f"time,EUR/MWh,{header}\n{rows}", f"{name}.csv")
    with pytest.warns(InputWarning) as caught:
        assert first(read_prices(PriceRequest(str(tmp_path / "*"), "intraday", area="DE"))) == 9
    assert "a.csv is left out: it holds 'BZN|AT'" in str(caught[-1].message)


def test_a_weeks_last_day_is_included(read):
    lines = ["from,to,EUR/MW/block", "2025-01-06,2025-01-12,336", "2025-01-13,2025-01-19,168"]
    series = read(lines, "fcr", clock=ReadOptions(timezone="UTC"))
    assert series.means(edges("2025-01-06", 2, 7 * 1440)).tolist() == [2, 1]


@pytest.mark.parametrize("given", [(), ("date", "hour", "quarter")])
@pytest.mark.parametrize(
    ("date", "start", "hours", "quarters"),
    [
        ("2025-06-14", "2025-06-13T22", range(1, 25), range(1, 5)),
        ("2025-06-14", "2025-06-13T22", range(24), range(4)),
        ("2025-03-30", "2025-03-29T23", range(1, 24), range(1, 5)),
        ("2025-10-26", "2025-10-25T22", range(1, 26), range(1, 5)),
        ("2025-10-26", "2025-10-25T22", [0, 1, 2, *range(2, 24)], range(1, 5)),
    ],
)
def test_a_column_that_numbers_the_quarters_of_each_hour(read, given, date, start, hours, quarters):
    times = [f"{date},{hour},{quarter}" for hour in hours for quarter in quarters]
    lines = ["date,hour,quarter,EUR/MWh", *(f"{time},{n}" for n, time in enumerate(times))]
    series = read(lines, clock=ReadOptions(timezone="Europe/Berlin", time_columns=given))
    assert series.means(edges(start, len(times), 15)).tolist() == [*range(len(times))]


def test_quarters_that_are_not_those_of_an_hour(read):
    rows = [f"2025-06-{14 + n // 96},{n % 96 + 1},{n % 4 + 1},{n}" for n in range(480)]
    lines, in_utc = ["date,position,quarter,EUR/MWh", *rows], ReadOptions(timezone="UTC")
    assert read(lines, clock=in_utc).means(edges("2025-06-14", 480, 15)).tolist() == [*range(480)]
    with pytest.raises(InputError, match="does not number hours"):
        read(lines, clock=ReadOptions(timezone="UTC", time_columns=("1", "2", "3")))
    rows = [f"2025-06-{14 + n // 96},{n % 96 // 4 + 1},{n % 4 + 1},{n}" for n in range(480)]
    with pytest.raises(InputError, match="line 481: '5' numbers no quarter"):
        read(["date,hour,quarter,EUR/MWh", *rows[:-1], "2025-06-18,24,5,0"], clock=in_utc)


def test_a_point_that_nothing_explains_is_named(read):
    lines = ["time;EUR/MWh", *(f"{time};1.200" for time in HOURS)]
    with pytest.warns(InputWarning, match="in '1.200' the point is taken to mark decimals"):
        assert first(read(lines)) == 1.2
    assert first(read([*lines[:-1], f"{HOURS[-1]};0.500"])) == 1.2
