"""A scenario's prices for each MTU of its run."""

from collections.abc import Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.errors import InputError, filtered_warnings, unwarned, warn
from hertzbank.datasets.prices.files import PriceRequest, read_prices
from hertzbank.datasets.prices.products import FORECAST
from hertzbank.datasets.prices.spans import Fill, PriceSeries
from hertzbank.datasets.prices.units import warn_if_far_off
from hertzbank.datasets.store.readings import once, unchanged
from hertzbank.scenario.money import PRICE_KEYS, Prices
from hertzbank.scenario.price_file import PriceFile, price_options
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.schedules import clock_options
from hertzbank.simulation.tariff import Tariff
from hertzbank.simulation.versions import file_digest

_FORESIGHT_S = 2 * 86_400  # No trader knows prices further ahead.


def open_tariff(scenario: Scenario, inputs: Inputs) -> Tariff | None:
    """None without `[prices]`. Each file is read once for all scenarios that share `inputs`."""
    if (prices := scenario.prices) is None:
        return None
    mtu_s = scenario.rules.mtu_minutes * 60
    given = {product: getattr(prices, product) for product in PRICE_KEYS}
    files = [product for product in PRICE_KEYS if isinstance(given[product], PriceFile)]
    requests = {product: _request(scenario, prices, product) for product in files}
    _read_missing(requests.values(), inputs.price_cache)
    found: dict[str, float | NDArray[np.float64]] = {}
    for product, price in given.items():
        if product in requests:
            found[product] = _means(requests[product], price.fill, inputs, mtu_s)
        elif price is not None:
            warn_if_far_off(f"prices.{product}", product, prices.currency, np.array([price]))
            found[product] = price
    series = {product: inputs.price_cache[request] for product, request in requests.items()}
    source = FORECAST if FORECAST in found else "day_ahead"
    forecast = found.pop(FORECAST, found.get(source))
    if forecast is not None and source in series:
        forecast = np.r_[forecast, _later_means(requests[source], inputs, mtu_s)]
    first_mtu, last_mtu = inputs.start_s // mtu_s, (inputs.end_s - 1) // mtu_s
    return Tariff(first_mtu, last_mtu - first_mtu + 1, found, series, forecast)


def _request(scenario: Scenario, prices: Prices, product: str) -> PriceRequest:
    given = getattr(prices, product)
    clock = price_options(given, clock_options(scenario.data))
    return PriceRequest(
        given.file, product, prices.currency, prices.area, given.column, given.unit, clock
    )


@lru_cache(maxsize=16)
def parsed_prices(request: PriceRequest, digest: str) -> tuple[PriceSeries, list[str]]:
    """A request's prices and warnings, kept for as long as its files hold the same bytes.

    Parsing takes several times as long as a backtest, and a notebook runs many of those.
    """
    heard: list[str] = []
    with filtered_warnings(heard.append):
        return read_prices(request), heard


def _read_unchanged(request: PriceRequest) -> tuple[PriceSeries, list[str]]:
    with unchanged(request.file, file_digest):
        return parsed_prices(request, file_digest(request.file))


def _read_missing(requests: Iterable[PriceRequest], cache: dict[Hashable, Any]) -> None:
    """Read side by side. A fault is kept too, or each row of a sweep would read the file again."""

    def read(request: PriceRequest) -> PriceSeries | InputError:
        try:
            series, heard = once(request, lambda: _read_unchanged(request))
        except InputError as error:
            return error
        for message in heard:
            warn(message)
        return series

    if missing := [request for request in requests if request not in cache]:
        with ThreadPoolExecutor(len(missing), "hertzbank") as pool:
            # The context holds the caller's filters for warnings.
            jobs = {each: pool.submit(copy_context().run, read, each) for each in missing}
        cache.update({request: job.result() for request, job in jobs.items()})


def _means(request: PriceRequest, fill: Fill, inputs: Inputs, mtu_s: int) -> NDArray[np.float64]:
    cache, start_s, end_s = inputs.price_cache, inputs.start_s, inputs.end_s
    if isinstance(series := cache[request], InputError):
        raise series.with_traceback(None)
    if (key := (request, fill, mtu_s, start_s, end_s)) not in cache:
        edges_s = np.arange(start_s // mtu_s * mtu_s, end_s + mtu_s, mtu_s)
        cache[key] = series.means(edges_s.clip(start_s, end_s), fill)
    return cache[key]


def _later_means(request: PriceRequest, inputs: Inputs, mtu_s: int) -> NDArray[np.float64]:
    """Past the run, up to the first gap. So a trader cannot tell where the run ends."""
    series, start_s = inputs.price_cache[request], -(-inputs.end_s // mtu_s) * mtu_s
    if (key := (request, mtu_s, start_s)) not in inputs.price_cache:
        end_s = min(series.reach_s(start_s), start_s + _FORESIGHT_S)
        edges_s = np.arange(start_s, end_s + 1, mtu_s)
        with unwarned():
            inputs.price_cache[key] = series.means(edges_s) if len(edges_s) > 1 else np.empty(0)
    return inputs.price_cache[key]
