"""FCR-N and FCR-D prices as Statnett, Svenska kraftnät and Energinet give them."""

import csv
import gzip
import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from data_files import edges, write

import hertzbank
from hertzbank import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.prices.files import PriceRequest, read_prices

pytestmark = pytest.mark.filterwarnings("error")

IN_UTC = ReadOptions(timezone="UTC")
NOON = edges("2025-01-15T11:00", 3)
"""Three hours from noon on the Nordic clock."""
PRICES = {"fcr_n": [20.5, 21.5, 22.5], "fcr_d_up": [5.5, 6.5, 7.5], "fcr_d_down": [1.5, 2.5, 3.5]}
NAMES = {"fcr_n": "FCR-N", "fcr_d_up": "FCR-D upp", "fcr_d_down": "FCR-D ned"}
ZONES = ("SE1", "SE2", "SE3", "SE4", "DK2")


def means(series, edges_s=NOON, fill=None):
    return series.means(edges_s, fill).tolist()


def mimer(stamps=tuple(f"2025-01-15 {hour}:00:00" for hour in (12, 13, 14))):
    header = "\ufeffDatum;"
    for name, short in zip(NAMES.values(), ("FCRN", "FCRD upp", "FCRD ned"), strict=True):
        header += f"{name} Pris (EUR/MW);{'Total' if short == 'FCRN' else f'Total {short}'};"
        header += "".join(f"{zone} {short};" for zone in ZONES)
    rows = [
        stamp + "".join(f";{first + n},5;150;10;20,10000;30;40;49,90000" for first in (20, 5, 1))
        for n, stamp in enumerate(stamps)
    ]
    return [header, *rows, "Summa" + ";9,1;450;30;60,3;90;120;149,7" * 3]


STATNETT = [
    "Time(Local),Hournumber,Area,FCR-N Price NOK/MW,FCR-N Price EUR/MW,FCR-N Volume MW,"
    "FCR-D Price NOK/MW,FCR-D Price EUR/MW,FCR-D Volume MW",
    *(
        f"15.01.2025 {12 + n}:00:00 +01:00,{13 + n},NO{area},,{10 * area + n}.5,40,"
        + (f",{area}.25,30" if n == 1 else "0.0,,0")
        for n in range(3)
        for area in range(1, 6)
    ),
]


def hours(n):
    return {"HourUTC": f"2025-01-15T{11 + n}:00:00", "HourDK": f"2025-01-15T{12 + n}:00:00"}


def fcr_reserves_dk2():
    stems = {"fcr_n": "FCR_N_Price", "fcr_d_up": "FCR_D_UpPrice", "fcr_d_down": "FCR_D_DownPrice"}
    return [
        hours(n)
        | {
            stem + currency: PRICES[product][n] * rate
            for product, stem in stems.items()
            for currency, rate in (("DKK", 7.5), ("EUR", 1))
        }
        for n in (2, 1, 0)
    ]


def fcr_nd_dk2(products=tuple(NAMES), auctions=("D-1 early", "D-1 late", "Total")):
    return [
        hours(n)
        | {"PriceArea": zone, "ProductName": NAMES[product], "AuctionType": auction}
        | {"PurchasedVolumeLocal": 12.5, "PurchasedVolumeTotal": 230.0}
        | {"PriceTotalEUR": PRICES[product][n] + {"D-1 early": 1, "D-1 late": -1}.get(auction, 0)}
        for n in (2, 1, 0)
        for zone in ZONES
        for product in products
        for auction in auctions
    ]


def as_csv(records):
    rows = (";".join(map(str, record.values())).replace(".", ",") for record in records)
    return [";".join(records[0]), *rows]


def as_json(records):
    return json.dumps({"total": len(records), "dataset": "Fcr", "records": records})


@pytest.mark.parametrize("product", PRICES)
@pytest.mark.parametrize("area", [None, "SE3", "DK2"])
def test_mimer_gives_the_price_and_never_an_areas_volume(read, product, area):
    assert means(read(mimer(), product, area=area)) == PRICES[product]


@pytest.mark.parametrize(
    ("day", "local", "start"),
    [
        ("2025-03-30", (0, 1, 3, 4), "2025-03-29T23:00"),
        ("2025-10-26", (1, 2, 2, 3), "2025-10-25T23:00"),
    ],
)
def test_mimer_across_clock_changes(read, day, local, start):
    series = read(mimer([f"{day} 0{hour}:00:00" for hour in local]), "fcr_n")
    assert means(series, edges(start, 4)) == [20.5, 21.5, 22.5, 23.5]


def test_mimers_volume_is_refused_by_name_too(read):
    with pytest.raises(InputError, match="'SE3 FCRN' holds the MW"):
        read(mimer(), "fcr_n", column="SE3 FCRN", unit="EUR/MW/h")


def test_statnett_by_area(read):
    assert means(read(STATNETT, "fcr_n", area="NO3")) == [30.5, 31.5, 32.5]
    with pytest.raises(InputError, match=r"prices\.area"):
        read(STATNETT, "fcr_n")


@pytest.mark.parametrize("product", ["fcr_d_up", "fcr_d_down"])
def test_statnetts_fcr_d_is_given_no_direction(read, product):
    with pytest.raises(InputError, match=r"up or down.*column = 'FCR-D Price EUR/MW'"):
        read(STATNETT, product, area="NO2")


def test_statnetts_fcr_d_has_gaps_where_none_was_bought(read):
    series = read(STATNETT, "fcr_d_up", area="NO2", column="FCR-D")
    with pytest.raises(InputError, match=r"no price for.*fill"):
        means(series)
    with pytest.warns(UserWarning, match="2 h in all are filled with 0"):
        assert means(series, fill=0) == [0, 2.25, 0]


@pytest.mark.parametrize(("product", "column"), [("fcr_n", None), ("fcr_d_up", "FCR-D")])
def test_statnetts_blank_columns_are_no_prices(read, product, column):
    with pytest.raises(InputError, match="empty or 0; its prices are in EUR"):
        read(STATNETT, product, area="NO1", currency="NOK", column=column)


@pytest.mark.parametrize("product", PRICES)
@pytest.mark.parametrize("form", [as_csv, as_json])
def test_energinet(read, product, form):
    wide, prices = form(fcr_reserves_dk2()), PRICES[product]
    assert means(read(wide, product, area="DK2")) == prices
    assert means(read(wide, product, currency="DKK")) == [7.5 * price for price in prices]
    assert means(read(form(fcr_nd_dk2()), product, area="DK2")) == prices


@pytest.mark.parametrize("spell", [str.lower, str.upper, lambda x: x.replace("Price", " Price ")])
def test_energinets_headers_respelt(read, spell):
    header, *rows = as_csv(fcr_reserves_dk2())
    header = header.replace("HourUTC", "Hour UTC")
    assert means(read([spell(header), *rows], "fcr_d_down")) == PRICES["fcr_d_down"]


def test_energinets_auctions(read):
    late = ReadOptions(where={"AuctionType": "D-1 late"})
    assert means(read(as_csv(fcr_nd_dk2()), "fcr_n", area="SE3", clock=late)) == [19.5, 20.5, 21.5]
    early = as_csv(fcr_nd_dk2(auctions=["D-1 early"]))
    assert means(read(early, "fcr_n", area="DK2")) == [21.5, 22.5, 23.5]
    with pytest.raises(InputError, match="AuctionType"):
        read(as_csv(fcr_nd_dk2(auctions=["D-1 early", "D-1 late"])), "fcr_n", area="DK2")


@pytest.mark.parametrize("column", [None, "PriceTotalEUR"])
@pytest.mark.parametrize("product", PRICES)
def test_rows_of_other_products_are_refused(read, product, column):
    others = as_csv(fcr_nd_dk2([each for each in NAMES if each != product], ["Total"]))
    with pytest.raises(InputError, match=f"no {product} prices, only"):
        read(others, product, area="DK2", column=column)


def test_fcr_d_keeps_its_directions_among_many_products(read):
    names = ("FCR-N", "FCR-D up", "FCR-D down", "Day-ahead", "Imbalance")
    rows = [
        f"2025-01-15T{h}:00Z,{name},{n + 1}" for h in (11, 12, 13) for n, name in enumerate(names)
    ]
    assert means(read(["time,market,price (EUR/MW)", *rows], "fcr_d_down")) == [3, 3, 3]


@pytest.mark.parametrize(
    ("product", "column", "first"),
    [("fcr_n", None, 20), ("day_ahead", None, 40), ("imbalance", "SpotPriceEUR", 40)],
)
def test_a_row_at_one_minute_past_holds_until_the_next(read, product, column, first):
    times = ("0:00", "1:00", "2:00", "2:01", "3:00", "4:00")
    rows = [f"10/25/2020 {time},{40 + n},{20 + n}" for n, time in enumerate(times)]
    series = read(["date,SpotPriceEUR,FCR_N_PriceEUR", *rows], product, column=column, clock=IN_UTC)
    expected = [first + n for n in (0, 1, (2 + 59 * 3) / 60, 4, 5)]
    assert means(series, edges("2020-10-25", 5)) == pytest.approx(expected)


def table(*headers):
    cells = "".join(f",{n + 1}" for n in range(len(headers)))
    header = "time" + "".join(f",{each} (EUR/MW)" for each in headers)
    return [header, *(f"2025-01-15T{hour}:00Z{cells}" for hour in (11, 12, 13))]


@pytest.mark.parametrize("fcr", ["FCR", "FCR D-1"])
def test_each_kind_of_fcr_has_its_own_column(read, fcr):
    lines = table(fcr, "fcrn", "FCR-D+", "fcr_d_down")
    assert [means(read(lines, product))[0] for product in ("fcr", *PRICES)] == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("product", "headers"),
    [
        ("fcr_n", ["FCR"]),
        ("fcr_n", ["FCR-D"]),
        ("fcr_d_down", ["price", "FCR-N", "FCR-D up"]),
    ],
)
def test_another_kind_of_fcr_is_read_only_by_name(read, product, headers):
    with pytest.raises(InputError, match=f"no {product} prices, only.*`column`"):
        read(table(*headers), product)
    assert means(read(table(*headers), product, column=headers[-1]))[0] == len(headers)


def test_continental_key_with_a_nordic_column(read):
    with pytest.warns(hertzbank.InputWarning, match="names another product"):
        assert means(read(table("FCR-N"), "fcr"))[0] == 1
    assert means(read(mimer(), "fcr", column="FCR-D upp Pris")) == PRICES["fcr_d_up"]
    wide = as_csv(fcr_reserves_dk2())
    series = read(wide, "fcr", column="FCR_N_PriceEUR", unit="EUR/MW/block")
    assert means(series) == PRICES["fcr_n"]


def test_inspect_lists_the_products(tmp_path):
    path = write(tmp_path, "\r\n".join(mimer()))
    summary = hertzbank.inspect(path).summary
    assert summary["series"] == [f"{name} Pris (EUR/MW)" for name in NAMES.values()]
    assert "--product, such as fcr_" in summary["undecided"]
    assert hertzbank.inspect(path, product="fcr_d_down").summary["mean_price"] == 2.5


def plain_rows(path, delimiter=","):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def by_start(path, product, **keys):
    spans = read_prices(PriceRequest(str(path), product, **keys)).spans
    return dict(zip(spans["start_s"].tolist(), spans["price"].tolist(), strict=True))


def test_real_statnett(real_data):
    path = real_data / "nordic" / "PrimaryReservesD-1-2025.csv.gz"
    rows = [row for row in plain_rows(path) if row["Area"] == "NO3"]
    starts_s = [
        datetime.strptime(x["Time(Local)"], "%d.%m.%Y %H:%M:%S %z").timestamp() for x in rows
    ]
    for product, name, column in (("fcr_n", "FCR-N", None), ("fcr_d_up", "FCR-D", "FCR-D")):
        cells = zip(starts_s, (row[f"{name} Price EUR/MW"] for row in rows), strict=True)
        expected = {start_s: float(cell) for start_s, cell in cells if cell}
        assert by_start(path, product, area="NO3", column=column) == expected


def test_real_mimer(real_data):
    path, zone = real_data / "nordic" / "se-mimer-sample.csv", ZoneInfo("Europe/Stockholm")
    rows = plain_rows(path, ";")
    starts_s = [datetime.fromisoformat(x["Datum"]).replace(tzinfo=zone).timestamp() for x in rows]
    for product, name in NAMES.items():
        prices = (float(row[f"{name} Pris (EUR/MW)"].replace(",", ".")) for row in rows)
        assert by_start(path, product, area="SE3") == dict(zip(starts_s, prices, strict=True))


def test_real_table_of_energinets_columns(real_data):
    path = real_data / "nordic" / "dk2_spot_fcr_2015_2022.csv.gz"
    rows = plain_rows(path)
    times = (datetime.strptime(row["date"], "%m/%d/%Y %H:%M").replace(tzinfo=UTC) for row in rows)
    starts_s = [time.timestamp() for time in times]
    for product, header in zip(("day_ahead", *PRICES), list(rows[0])[1:], strict=True):
        expected = dict(zip(starts_s, (float(row[header]) for row in rows), strict=True))
        assert by_start(path, product, area="DK2", clock=IN_UTC) == expected
