import os
import shutil
import warnings

import numpy as np
import polars as pl
import pytest
from cases import MIDNIGHT_S, scenario_of

import hertzbank
from hertzbank.datasets.time.utc import to_column

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
START_S = MIDNIGHT_S + 30 * 86_400  # 31 January
MONEY = {
    "prices.fcr": 15,
    "prices.intraday": 90,
    "prices.imbalance": 120,
    "costs.capex_per_mwh": 180_000,
    "costs.lifetime_years": 4,
}


@pytest.fixture(scope="session")
def browser():
    names = [os.environ["HERTZBANK_BROWSER"]] if "HERTZBANK_BROWSER" in os.environ else BROWSERS
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        reason = "no Chromium: put it on PATH, or name it in HERTZBANK_BROWSER"
        (pytest.fail if "HERTZBANK_BROWSER" in os.environ else pytest.skip)(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def visit(browser):
    """Open a folder's report. Any error, dialog or request of the page fails the test."""
    # Far from UTC and from English numbers, neither of which may change what the page shows.
    context = browser.new_context(offline=True, timezone_id="Asia/Tokyo", locale="de-DE")
    faults = []

    def open_report(folder, out=None, width=1280):
        page, address = context.new_page(), hertzbank.report(folder, out).as_uri()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda asked: asked.url == address or faults.append(asked.url))
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(address)
        if page.locator("#sweep").count():
            page.wait_for_selector("#row-count:not(:empty)")
        return page

    yield open_report
    context.close()
    assert faults == []


@pytest.fixture(scope="session")
def frequency():
    """Two days over a month's end: an alert from 06:05 to 07:30, a dip of a second, and a gap."""
    deviation_mhz = np.round(30 * np.sin(np.arange(2 * 86_400) / 700))
    deviation_mhz[6 * 3600 : 7 * 3600 + 1800] = 200
    deviation_mhz[86_400 + 12_345] = -345
    times = to_column(START_S + np.arange(len(deviation_mhz)))
    table = pl.DataFrame({"time": times, "frequency_hz": 50 + deviation_mhz / 1000})
    return pl.concat([table[:150_000], table[150_300:]])


@pytest.fixture(scope="session")
def quietly():
    def call(function, *arguments, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", hertzbank.InputWarning)
            return function(*arguments, **options)

    return call


@pytest.fixture(scope="session")
def run(frequency, quietly):
    scenario = scenario_of({**MONEY, "battery.energy_mwh": 9, "ageing.temperature_c": 25})
    return quietly(hertzbank.backtest, scenario, frequency)


@pytest.fixture(scope="session")
def run_folder(run, tmp_path_factory):
    run.save(folder := tmp_path_factory.mktemp("run"))
    return folder


@pytest.fixture(scope="session")
def sweep_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sweep")


@pytest.fixture(scope="session")
def sweep(frequency, quietly, sweep_folder):
    vary = {
        "battery.energy_mwh": [40, 5, 10, 20, 80],
        "reserves.fcr_mw": [2, 4, 8, 11],
        "strategy.kind": ["conservative", "active"],
    }
    return quietly(hertzbank.sweep, scenario_of(MONEY), vary, frequency, out=sweep_folder)


@pytest.fixture(scope="session")
def stress(quietly):
    scenario = scenario_of({"battery.energy_mwh": 9, "rules.gate_closure_minutes": 5})
    return quietly(hertzbank.stress, scenario, search_cases=20)


@pytest.fixture(scope="session")
def sizing(frequency, quietly):
    return quietly(hertzbank.size, scenario_of({"reserves.fcr_mw": 4}), frequency, step=1)
