"""What the Nordic products earn, and what their energy management costs."""

from hertzbank.kernels.jit import inline
from hertzbank.kernels.log import log_span
from hertzbank.kernels.nordic.records import COUNT, KIND, PRODUCTS
from hertzbank.kernels.nordic.rules import capacities_mw
from hertzbank.kernels.nordic.totals import TOTAL
from hertzbank.kernels.rules.settlement import imbalance_price
from hertzbank.kernels.state import HOURS_PER_S, Chunk, Log, Record, Span

# For each product, its row of the totals or its kind of event.
_PAID = tuple(getattr(TOTAL, f"paid_{product}") for product in PRODUCTS)
_UNPAID = tuple(getattr(TOTAL, f"unpaid_{product}") for product in PRODUCTS)
_NEM_SECONDS = tuple(getattr(TOTAL, f"{product}_nem_seconds") for product in PRODUCTS)
_AEM_SECONDS = tuple(getattr(TOTAL, f"{product}_aem_seconds") for product in PRODUCTS)
_NEM_EVENT = tuple(getattr(KIND, f"{product}_nem") for product in PRODUCTS)
_AEM_EVENT = tuple(getattr(KIND, f"{product}_aem") for product in PRODUCTS)


@inline
def _capacity_price(chunk: Chunk, row: int, product: int) -> float:
    return chunk.prices[row].own_per_mw_hour[product] if len(chunk.prices) else 0.0


@inline
def book_capacity(fleet: Record, chunk: Chunk, row: int, hours: float) -> None:
    """Book an MTU's whole capacity payment as it opens. `book_states` takes off time in AEM."""
    for product in range(COUNT):
        mw_hours = capacities_mw(chunk, row)[product] * hours
        paid = mw_hours * _capacity_price(chunk, row, product)
        for lane in range(fleet.lanes):
            fleet.totals[TOTAL.sold_mw_hours, lane] += mw_hours
            fleet.totals[_PAID[product], lane] += paid


@inline
def book_states(
    fleet: Record, lane: int, chunk: Chunk, log: Log, unit: Record, product: int, span: Span
) -> None:
    """Book a product's time in NEM and AEM over a span, and the payment that AEM forfeits."""
    seconds = span.end_s - span.start_s
    totals = fleet.totals
    if unit.nem[product]:
        totals[_NEM_SECONDS[product], lane] += seconds
        if len(log.events):
            log_span(fleet, log, _NEM_EVENT[product], span.start_s, span.end_s)
    if unit.aem[product]:
        mw_hours = capacities_mw(chunk, span.row)[product] * seconds * HOURS_PER_S
        lost = mw_hours * _capacity_price(chunk, span.row, product)
        totals[_AEM_SECONDS[product], lane] += seconds
        totals[TOTAL.unavailable_mw_hours, lane] += mw_hours
        totals[_UNPAID[product], lane] -= lost
        if len(log.events):
            log_span(fleet, log, _AEM_EVENT[product], span.start_s, span.end_s)


@inline
def book_energy(
    fleet: Record, lane: int, chunk: Chunk, row: int, nem_mws: float, fcr_n_mws: float
) -> None:
    """Book NEM's and FCR-N's energy as requested. Any shortfall is taken off at the same price."""
    nem_mwh = nem_mws * HOURS_PER_S
    fcr_n_mwh = fcr_n_mws * HOURS_PER_S
    price = imbalance_price(chunk, row)
    totals = fleet.totals
    totals[TOTAL.nem_energy_mwh, lane] += nem_mwh
    totals[TOTAL.fcr_n_energy_mwh, lane] += fcr_n_mwh
    totals[TOTAL.paid_nem_energy, lane] += nem_mwh * price
    totals[TOTAL.paid_fcr_n_energy, lane] += fcr_n_mwh * price
