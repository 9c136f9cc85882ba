"""Prices as their publishers give them: SMARD, ENTSO-E, regelleistung.net and the Baltic TSOs."""

import json
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from data_files import edges

from hertzbank import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.prices.files import PriceRequest, read_prices

BERLIN = ReadOptions(timezone="Europe/Berlin")
pytestmark = pytest.mark.filterwarnings("error")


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
        ('{"data": {}}', "the JSON holds no list of times"),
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


def test_an_empty_row_for_the_hour_that_the_clock_skips(read):
    lines = ["MTU (CET/CEST),Day-ahead Price [EUR/MWh]"]
    for hour, price in enumerate(["10", "11", "", "13"]):
        lines.append(f"26.03.2023 0{hour}:00 - 26.03.2023 0{hour + 1}:00,{price}")
    assert read(lines, "day_ahead").means(edges("2023-03-25T23", 3)).tolist() == [10, 11, 13]
