"""The manual's commands and code run, and its links lead somewhere."""

import gzip
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xlsxwriter

import hertzbank
from hertzbank.datasets.series.synthetic import synthetic_deviation
from hertzbank.datasets.time.utc import to_column

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DOWNLOAD = "Frequenz_20260301_20260331.csv"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def follow(page, folder, cli, download):
    """Do what a page says, in order. Gives all that it printed."""
    with zipfile.ZipFile(folder / f"{DOWNLOAD}.zip", "w") as archive:
        archive.writestr(DOWNLOAD, download)
    printed = []
    for language, text in blocks(page):
        if language == "python":
            printed.append(
                subprocess.check_output([sys.executable, "-c", text], cwd=folder, text=True)
            )
        if language == "toml" and not text.startswith("[data]"):
            with (folder / "scenario.toml").open("a", encoding="utf-8") as scenario:
                scenario.write(text)
        elif language == "toml":
            written = tomllib.loads((folder / "scenario.toml").read_text("utf-8"))
            assert tomllib.loads(text) == {name: keys for name, keys in written.items() if keys}
        for line in text.splitlines() if language == "sh" else ():
            program, *words = shlex.split(line, comments=True)
            if program == "make":  # Really running it would run this test again.
                assert re.search(f"^{words[0]}:", (ROOT / "Makefile").read_text(), re.MULTILINE)
            else:
                assert program == "hertzbank"
                printed.append(cli(*words, cwd=folder).stdout)
    return "".join(printed)


def synthetic_download():
    """Two days in the publisher's layout."""
    start_s, seconds = 1_772_319_600, 2 * 86_400
    local = to_column(start_s + np.arange(seconds)).dt.convert_time_zone("Europe/Berlin")
    columns = {
        "DATE": local.dt.strftime("%d.%m.%Y"),
        "TIME": local.dt.strftime("%H:%M:%S"),
        "FREQUENCY_[HZ]": 50 + synthetic_deviation(start_s, seconds) / 1e4,
    }
    return pl.DataFrame(columns).write_csv(separator=";", decimal_comma=True, float_precision=3)


def test_the_readme(cli, tmp_path, quick_stress):
    assert "COMPLIANT over 2 days" in follow(PAGES[0], tmp_path, cli, synthetic_download())
    assert (tmp_path / "result" / "report.html").exists()


def write_synthetic_prices(path):
    """Two days in the publisher's layout."""
    blocks = [f"NEGPOS_{hour:02}_{hour + 4:02}" for hour in range(0, 24, 4)]
    rows = [[day, day, block, 60] for day in ("01.03.2026", "02.03.2026") for block in blocks]
    header = ["DATE_FROM", "DATE_TO", "PRODUCTNAME", "GERMANY_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"]
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([header, *rows]):
            sheet.write_row(number, 0, row)


@pytest.fixture
def measured(request):
    try:
        return request.getfixturevalue("real_data")
    except pytest.skip.Exception:
        return None


def test_the_tutorial(cli, tmp_path, measured, quick_stress):
    page = ROOT / "docs" / "tutorial.md"
    if measured:
        download = gzip.decompress((measured / "frequency" / f"{DOWNLOAD}.gz").read_bytes())
        shutil.copy(measured / "prices" / "FCR_2026H1.xlsx", tmp_path / "fcr.xlsx")
    else:
        download = synthetic_download()
        write_synthetic_prices(tmp_path / "fcr.xlsx")
    printed = follow(page, tmp_path, cli, download)
    for name in ("case/report.html", "case/report.xlsx", "comparison-report.html"):
        assert (tmp_path / name).exists()
    for name in ("case", "later"):
        summary = hertzbank.open_result(tmp_path / name).summary
        assert summary["first_noncompliant_year"] is summary["first_ineligible_year"] is None
        assert summary["npv"] > 0
    if not measured:
        return
    assert "BELOW" not in (tmp_path / "comparison-report.html").read_text("utf-8").split("<main")[0]
    assert (hertzbank.open_result(tmp_path / "prices")["npv"] > 0).to_list() == [0, 0, 0, 1, 1, 1]
    sizes = ("2,674,800", "12 MW is", "23 MWh is", "18.81 MWh", "18.68 MWh")
    money = ("4,410,000", "1,088,787", "1,664,425", "25.6 %", "1.97", "12.12", "16.63", "1,746,438")
    for figure in (*sizes, *money):
        assert figure in page.read_text("utf-8")
        assert figure in printed


def test_the_nordic_example(cli, tmp_path, real_data):
    page = ROOT / "docs" / "nordic.md"
    for file in (real_data / "nordic").iterdir():
        shutil.copy(file, tmp_path)
    printed = ""
    for language, text in blocks(page):
        if language == "toml":
            with (tmp_path / "scenario.toml").open("a", encoding="utf-8") as scenario:
                scenario.write(text)
        for line in text.splitlines() if language == "sh" else ():
            printed += cli(*shlex.split(line, comments=True)[1:], cwd=tmp_path).stdout
    for figure in ("99.53 %", "181.45", "1,269.56", "19,977.29", "108.9 MWh", "3.7 MW", "34.7 min"):
        assert figure in page.read_text("utf-8")
        assert figure in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    """As GitHub follows them. `make docs` would let a page's name pass without its `.md`."""
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert not [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_files_of_the_project_that_a_page_names_exist(page):
    folders = ("engine", "kernels", "datasets", "tests", "bench", "examples")
    paths = [f"/{path.as_posix()}" for folder in folders for path in (ROOT / folder).rglob("*")]
    named = rf"`((?:{'|'.join(folders)})/[\w/.]*?|[\w/]+\.py)/?`"
    for name in re.findall(named, page.read_text("utf-8")):
        assert any(path.endswith(f"/{name}") for path in paths) or (ROOT / name).exists(), name
