"""Time arithmetic of market time units. A row is an MTU, counted from the chunk's first."""

from hertzbank.kernels.jit import inline
from hertzbank.kernels.state import HOURS_PER_S, SLOTS, Chunk, Record


@inline
def overlap_s(start_s: int, end_s: int, other_start_s: int, other_end_s: int) -> int:
    return max(0, min(end_s, other_end_s) - max(start_s, other_start_s))


@inline
def row_of(rules: Record, chunk: Chunk, time_s: int) -> int:
    return time_s // rules.mtu_s - chunk.first_mtu


@inline
def row_start_s(rules: Record, chunk: Chunk, row: int) -> int:
    return (chunk.first_mtu + row) * rules.mtu_s


@inline
def into_mtu_s(rules: Record, chunk: Chunk, row: int, time_s: int) -> int:
    return time_s - row_start_s(rules, chunk, row)


@inline
def seconds_in_row(rules: Record, chunk: Chunk, row: int, start_s: int, end_s: int) -> int:
    from_s = row_start_s(rules, chunk, row)
    return overlap_s(start_s, end_s, from_s, from_s + rules.mtu_s)


@inline
def span_in_chunk(rules: Record, chunk: Chunk, row: int) -> tuple[int, int]:
    """The start and end of the part of an MTU that lies in the chunk."""
    start_s = row_start_s(rules, chunk, row)
    return max(chunk.start_s, start_s), min(chunk.end_s, start_s + rules.mtu_s)


@inline
def hours_in_chunk(rules: Record, chunk: Chunk, row: int) -> float:
    start_s, end_s = span_in_chunk(rules, chunk, row)
    return (end_s - start_s) * HOURS_PER_S


@inline
def horizon_s(rules: Record, time_s: int) -> int:
    """The end of the last MTU whose intraday decision has been taken by `time_s`."""
    return ((time_s + rules.lead_s) // rules.mtu_s + 1) * rules.mtu_s


@inline
def slot_of(chunk: Chunk, row: int) -> int:
    """An MTU's index in the ring buffers of trades and bids."""
    return (chunk.first_mtu + row) & (SLOTS - 1)
