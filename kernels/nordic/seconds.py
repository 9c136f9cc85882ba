"""One second under the Nordic rules, in the order of the model."""

from hertzbank.kernels.nordic.accounts import book_energy, book_states
from hertzbank.kernels.nordic.records import COUNT, FCR_N, Nordic
from hertzbank.kernels.nordic.rules import (
    activation_share,
    capacities_mw,
    input_for,
    nem_share,
    push_input,
    push_nems,
    update_nem_and_aem,
)
from hertzbank.kernels.parts import part
from hertzbank.kernels.rules.delivery import deliver
from hertzbank.kernels.state import Chunk, Log, Record, Span


@part
def step_through(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, nordic: Nordic, span: Span
) -> None:
    """Advance a lane second by second over a span inside one lap."""
    unit = nordic.units[lane]
    row = span.row
    sold_mw = capacities_mw(chunk, span.row)
    origin_s = span.start_s - span.start_s % nordic.terms[0].window_s
    for time_s in range(span.start_s, span.end_s):
        update_nem_and_aem(fleet, lane, nordic.terms, unit, chunk, row, time_s)  # 1 and 2. States
        deviation = float(chunk.deviation[time_s - chunk.start_s])
        place = time_s - origin_s
        request_mw = nem_mw = fcr_n_mw = 0.0
        for product in range(COUNT):
            terms = nordic.terms[product]
            capacity_mw = sold_mw[product]
            product_input = input_for(terms, deviation)
            push_input(unit, product, place, product_input)  # 3. Reference
            nem_sum = float(push_nems(unit, product, place, 1))  # 4. NEM mean
            input_sum = float(unit.input_sum[product])
            share = activation_share(terms, product_input, input_sum, nem_sum)  # 5. Share
            request_mw += capacity_mw * share
            nem_mw += capacity_mw * nem_share(terms, nem_sum)
            if product == FCR_N:
                fcr_n_mw = request_mw - nem_mw
            book_states(fleet, lane, chunk, log, unit, product, Span(time_s, time_s + 1, row))
        book_energy(fleet, lane, chunk, row, nem_mw, fcr_n_mw)
        deliver(fleet, lane, rules, chunk, log, time_s, row, request_mw)  # 6. Delivery
        if len(nordic.trace):
            second = nordic.trace[time_s - chunk.start_s]
            second.nem_mw = nem_mw
            second.fcr_n_nem = unit.nem[0] != 0
            second.fcr_n_aem = unit.aem[0] != 0
            second.fcr_d_up_nem = unit.nem[1] != 0
            second.fcr_d_up_aem = unit.aem[1] != 0
            second.fcr_d_down_nem = unit.nem[2] != 0
            second.fcr_d_down_aem = unit.aem[2] != 0
