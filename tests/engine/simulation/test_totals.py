"""Whatever a kernel books in a row of the table of totals reaches every kind of result."""

import re
from pathlib import Path

import numpy as np
import pytest
from cases import MIDNIGHT_S, frequency_of

from hertzbank import Scenario
from hertzbank.analyses.sweep.tables import by_period, month_rows
from hertzbank.economics.pricing import open_tariff
from hertzbank.families.markets import open_market
from hertzbank.families.registry import FAMILIES
from hertzbank.kernels.state import MARKET, with_own_kinds
from hertzbank.kernels.totals import MOST_ROWS, TOTALS, Total, with_own_totals
from hertzbank.results.tables import result_of
from hertzbank.scenario.money import PRICE_KEYS
from hertzbank.simulation.fleet import Fleet, Recorder
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.sales import with_own_names
from hertzbank.simulation.totals import WANTED

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

PAGES = Path(__file__).parents[3].glob("docs/*.md")
IN_THE_MANUAL = {name for page in PAGES for name in re.findall(r"`(\w+)`", page.read_text("utf-8"))}
PRICES = {key: 10.0 + number for number, key in enumerate(PRICE_KEYS)}
BOOKED = np.array([5.0, 9.0, 2.0, 4.0])  # In each of four periods.
JOINED = {"sum": 20, "last": 4, "lowest": 2, "highest": 9}
ROWS = [
    pytest.param(family, row, total, id=f"{family.name}-{total.name}")
    for family in FAMILIES.values()
    for row, total in enumerate(family.totals.table)
]


def an_hour_of(family):
    """What a fleet is made from, for a calm hour with every price."""
    keys = {"battery": {"power_mw": 10, "energy_mwh": 20}, "prices": PRICES}
    scenario = Scenario.from_dict({**keys, "reserves": {family.capacity_keys[0]: 1}})
    inputs = Inputs(frequency_of(np.zeros(3600)), None, MIDNIGHT_S, MIDNIGHT_S + 3600)
    return scenario, inputs, open_market(scenario), open_tariff(scenario, inputs)


def fields_of(total):
    """The fields that must show a total, each with what one booked unit adds to it."""
    if total.unit != "currency":
        return {total.name: 1}
    price = PRICES[total.price]
    withheld = {total.forgone: -price} if total.forgone else {}
    return {total.stream: price, "net_revenue": price, **withheld}


@pytest.mark.parametrize(("family", "row", "total"), ROWS)
def test_a_run_reports_each_total(family, row, total):
    scenario, inputs, market, tariff = an_hour_of(family)
    if total.name in WANTED:  # The periods have these only if any trade is wanted.
        market = market.with_wishes(MIDNIGHT_S // 900, np.ones(4))
    recorder = Recorder(scenario, inputs, market, soc_range=True, tariff=tariff)
    recorder.totals[row] = BOOKED
    result = result_of(recorder)
    for field, per_unit in fields_of(total).items():
        assert result.summary[field] == JOINED[total.over_time] * per_unit
        assert result.periods[field].to_list() == list(BOOKED * per_unit)
        spellings = {field, *(field.replace(product, "PRODUCT") for product in family.products)}
        assert spellings & IN_THE_MANUAL


@pytest.mark.parametrize(("family", "row", "total"), ROWS)
def test_a_sweep_reports_each_total_by_month_and_by_year(family, row, total):
    scenario, inputs, market, tariff = an_hour_of(family)
    totals = np.zeros((len(family.totals.table), 1, len(BOOKED)))
    totals[row] = BOOKED
    edges_s = [MIDNIGHT_S + 900 * period for period in range(len(BOOKED) + 1)]
    months = month_rows([0], Fleet([scenario], inputs, market, tariff), edges_s, totals)
    for field, per_unit in fields_of(total).items():
        assert months[field].to_list() == list(BOOKED * per_unit)
        assert by_period(months, "year")[field].item() == JOINED[total.over_time] * per_unit


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_a_kernel_hands_over_every_sum_that_is_booked(family):
    scenario, inputs, market, tariff = an_hour_of(family)
    plain, marked = (Fleet([scenario], inputs, market, tariff) for _ in range(2))
    marks = 1000.0 + np.arange(len(family.totals.table))
    marked.state["totals"][0, : len(marks), 0] = marks
    without, with_marks = (each.advance(next(inputs.pieces()))[:, 0] for each in (plain, marked))
    for row, total in enumerate(family.totals.table):
        if total.over_time == "sum" and total.name != "losses_mwh":  # Those are a balance.
            assert with_marks[row] == pytest.approx(without[row] + marks[row]), total.name
    assert not marked.state["totals"].any()


def test_what_does_not_fit_the_kernels_records_is_refused():
    own = [Total(f"own_{number}_mwh", "MWh") for number in range(MOST_ROWS - len(TOTALS) + 1)]
    assert with_own_totals(*own[1:])[1].own_1_mwh == len(TOTALS)
    with pytest.raises(ValueError, match="MOST_ROWS"):
        with_own_totals(*own)
    names = [f"own_{number}" for number in range(99)]
    with pytest.raises(ValueError, match="MOST_OWN_KINDS"):
        with_own_kinds(*names)
    with pytest.raises(ValueError, match="MOST_OWN_PRODUCTS"):
        with_own_names(MARKET, names)
