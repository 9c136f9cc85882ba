"""The totals and the kernel of the made-up FFR. Delivery, losses and ageing are the shared ones."""

from hertzbank.kernels.engines.ageing import age_by_recorded_soc
from hertzbank.kernels.jit import kernel
from hertzbank.kernels.log import close_mtu
from hertzbank.kernels.references import by_reference
from hertzbank.kernels.rules.delivery import deliver
from hertzbank.kernels.rules.mtus import hours_in_chunk, into_mtu_s, row_of, span_in_chunk
from hertzbank.kernels.rules.settlement import open_mtu
from hertzbank.kernels.totals import Total, income, with_own_totals

TOTALS, TOTAL = with_own_totals(
    Total("ffr_active_seconds", "s"),
    income("paid_ffr", "ffr_revenue", "ffr"),
)


@kernel
def run_toy(fleets, rule_rows, chunk, log, trigger):
    """Run a fleet through a chunk. `trigger` is in 0.1 mHz below the nominal frequency."""
    chunk = by_reference(chunk)
    log = by_reference(log)
    fleet = fleets[0]
    rules = rule_rows[0]
    rows = row_of(rules, chunk, chunk.end_s - 1) + 1
    for row in range(rows):
        open_mtu(fleet, rules, chunk, row)
        sold_mw = chunk.market[row].own_mw[0]
        price = chunk.prices[row].own_per_mw_hour[0] if len(chunk.prices) else 0.0
        paid = sold_mw * price * hours_in_chunk(rules, chunk, row)
        start_s, end_s = span_in_chunk(rules, chunk, row)
        for lane in range(fleet.lanes):
            fleet.totals[TOTAL.paid_ffr, lane] += paid
            for time_s in range(start_s, end_s):
                is_active = sold_mw > 0 and chunk.deviation[time_s - chunk.start_s] < -trigger
                fleet.totals[TOTAL.ffr_active_seconds, lane] += is_active
                fleet.fcr_activated |= is_active
                deliver(fleet, lane, rules, chunk, log, time_s, row, sold_mw if is_active else 0.0)
            if len(log.cells):
                first = into_mtu_s(rules, chunk, row, start_s)
                cells = log.cells[lane], log.points[lane]
                age_by_recorded_soc(*cells, chunk.scratch[0], first, end_s - start_s)
        close_mtu(fleet, log, row, row + 1 == rows)
