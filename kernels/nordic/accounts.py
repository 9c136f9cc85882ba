"""What the Nordic products earn, and what their energy management costs."""

from hertzbank.kernels.jit import inline
from hertzbank.kernels.log import note_span
from hertzbank.kernels.nordic.records import COUNT
from hertzbank.kernels.nordic.rules import capacities_mw
from hertzbank.kernels.rules.settlement import imbalance_price
from hertzbank.kernels.state import HOURS_PER_S, KIND, TOTAL, Chunk, Log, Record, Span


@inline
def _capacity_price(chunk: Chunk, row: int, product: int) -> float:
    if not len(chunk.prices):
        return 0.0
    price = chunk.prices[row]
    return (price.fcr_n, price.fcr_d_up, price.fcr_d_down)[product]


@inline
def book_capacity(fleet: Record, chunk: Chunk, row: int, hours: float) -> None:
    """An MTU is paid in full when it opens. Its seconds in AEM are then taken off."""
    for product in range(COUNT):
        mw_hours = capacities_mw(chunk, row)[product] * hours
        paid = mw_hours * _capacity_price(chunk, row, product)
        for lane in range(fleet.lanes):
            fleet.totals[TOTAL.sold_mw_hours, lane] += mw_hours
            fleet.totals[TOTAL.paid_fcr_n + product, lane] += paid


@inline
def book_states(
    fleet: Record, lane: int, chunk: Chunk, log: Log, unit: Record, product: int, span: Span
) -> None:
    seconds, totals = span.end_s - span.start_s, fleet.totals
    if unit.nem[product]:
        totals[TOTAL.fcr_n_nem_seconds + product, lane] += seconds
        if len(log.events):
            note_span(fleet, log, KIND.fcr_n_nem + product, span.start_s, span.end_s)
    if unit.aem[product]:
        mw_hours = capacities_mw(chunk, span.row)[product] * seconds * HOURS_PER_S
        lost = mw_hours * _capacity_price(chunk, span.row, product)
        totals[TOTAL.fcr_n_aem_seconds + product, lane] += seconds
        totals[TOTAL.unavailable_mw_hours, lane] += mw_hours
        totals[TOTAL.unpaid_fcr_n + product, lane] -= lost
        if len(log.events):
            note_span(fleet, log, KIND.fcr_n_aem + product, span.start_s, span.end_s)


@inline
def book_energy(
    fleet: Record, lane: int, chunk: Chunk, row: int, nem_mws: float, fcr_n_mws: float
) -> None:
    """As requested; what is not delivered is taken off as a shortfall, at the same price."""
    nem_mwh, fcr_n_mwh = nem_mws * HOURS_PER_S, fcr_n_mws * HOURS_PER_S
    price, totals = imbalance_price(chunk, row), fleet.totals
    totals[TOTAL.nem_energy_mwh, lane] += nem_mwh
    totals[TOTAL.fcr_n_energy_mwh, lane] += fcr_n_mwh
    totals[TOTAL.paid_nem_energy, lane] += nem_mwh * price
    totals[TOTAL.paid_fcr_n_energy, lane] += fcr_n_mwh * price
