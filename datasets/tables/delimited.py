"""CSV of any size, a block at a time."""

import codecs
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import IO

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables import headers
from hertzbank.datasets.tables.heads import has_time, split_head
from hertzbank.datasets.tables.sheets import Batch, Sheet
from hertzbank.datasets.tables.text import decode_narrow, not_text, wide_encoding

BLOCK_BYTES = 8 << 20
_HEAD_BYTES = 256 << 10
_MAX_CELL_LINES = 20
_MAX_BLOCK_LINES = 1 << 20


def text_sheet(name: str, file: IO[bytes]) -> Sheet:
    top, _, _ = next(_blocks(name, file, _HEAD_BYTES), (b"", 1, 0))
    lines = top.decode().split("\n", 2 * headers.HEAD_ROWS)[: 2 * headers.HEAD_ROWS]
    lines = [line.rstrip("\r") for line in lines]
    separator = headers.find_separator(lines)
    for index in range(len(lines)):
        if lines[index].count('"') % 2:
            _join_broken_cell(lines, index, separator)
    head = split_head(name, [headers.split_line(line, separator) for line in lines])

    def batches(columns: Sequence[int]) -> Iterator[Batch]:
        for block, line, count in _blocks(name, file, BLOCK_BYTES):
            if (titles := min(head.start + 1 - line, count)) > 0:
                block = b"".join(block.split(b"\n", titles)[titles:])
                line, count = line + titles, count - titles
            if count:
                frame = _parse(block, separator, columns)
                # One row for each line, so that a row's place gives its line.
                if frame is None or frame.height != count:
                    frame = _parse_slowly(name, block, separator, columns, line, count)
                cells = [frame[str(column)] for column in columns]
                yield Batch(cells, np.arange(line, line + count), not block.endswith(b"\n"))

    def read(columns: Sequence[int]) -> Iterator[Batch]:
        return _read_ahead(batches(columns))

    return Sheet(
        name, head.header, head.sample, read, separator, under=head.under, titles=head.titles
    )


def _read_ahead(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Unpack and split the next block while this one is worked on."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, batches, None)
        while batch := coming.result():
            coming = pool.submit(next, batches, None)
            yield batch


def _blocks(name: str, file: IO[bytes], size_bytes: int) -> Iterator[tuple[bytes, int, int]]:
    """Whole lines in UTF-8, with the number of the first and their count."""
    file.seek(0)
    data = file.read(size_bytes)
    encoding = wide_encoding(data)
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    rest, line, old_mac = b"", 1, None
    while data:
        following = file.read(size_bytes)
        data = rest + (decoder.decode(data, not following).encode() if decoder else data)
        old_mac = b"\n" not in data if old_mac is None else old_mac
        data = data.replace(b"\r", b"\n") if old_mac else data
        _check(name, data, line)
        end = data.rfind(b"\n") + 1 if following else len(data.rstrip(b"\x1a"))
        for block, count in _limit_lines(data[:end]):
            yield block if block.isascii() else decode_narrow(block).encode(), line, count
            line += count
        rest, data = data[end:], following


def _limit_lines(block: bytes) -> Iterator[tuple[bytes, int]]:
    """The block with its count of lines, in halves if they are so short as to swell in memory."""
    count = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
    middle = block.find(b"\n", len(block) // 2, -1) + 1
    if count > _MAX_BLOCK_LINES and middle:
        yield from _limit_lines(block[:middle])
        yield from _limit_lines(block[middle:])
    elif block:
        yield block, int(count) + (not block.endswith(b"\n"))


def _check(name: str, data: bytes, line: int) -> None:
    if (zero := data.find(b"\0")) >= 0:
        raise not_text(name, f"line {line + data.count(10, 0, zero)}")
    start = 0
    while len(data) - start > headers.MAX_LINE_BYTES:
        end = data.rfind(b"\n", start, start + headers.MAX_LINE_BYTES + 1)
        if end < 0:
            raise headers.long_line(name, line + data.count(b"\n", 0, start))
        start = end + 1


def _parse(block: bytes, separator: str, columns: Sequence[int]) -> pl.DataFrame | None:
    """None if polars does not take the block."""
    names = [str(column) for column in range(max(columns) + 1)]
    quoted = b'"' in block
    if quoted and f'{separator} "'.encode() in block:
        return None
    try:
        return pl.read_csv(
            f"{separator.join(names)}\n".encode() + block,
            columns=sorted({names[column] for column in columns}),
            separator=separator,
            quote_char='"' if quoted else None,
            infer_schema=False,
            truncate_ragged_lines=True,
        )
    except pl.exceptions.PolarsError:
        return None


def _parse_slowly(
    name: str, block: bytes, separator: str, columns: Sequence[int], line: int, count: int
) -> pl.DataFrame:
    """For quotes that polars does not take, such as one in a footer or one after a space."""
    cells: dict[str, list[str | None]] = {str(column): [] for column in columns}
    texts = [text.rstrip("\r") for text in block.decode().split("\n")[:count]]
    for index in range(count):
        row = headers.split_line(texts[index], separator)
        if texts[index].count('"') % 2 and any(map(headers.is_data, row)):
            if not _join_broken_cell(texts, index, separator):
                cause = "a quote is opened and never closed"
                raise InputError(name, cause, "Close it, or remove it.", f"line {line + index}")
            row = headers.split_line(texts[index], separator)
        for column, values in cells.items():
            values.append(row[int(column)] or None if int(column) < len(row) else None)
    return pl.DataFrame(cells, schema=dict.fromkeys(cells, pl.String))


def _join_broken_cell(texts: list[str], index: int, separator: str) -> bool:
    """Move the rest of a cell with line breaks up into its row, unless that would swallow a row."""
    for last in range(index + 1, min(index + _MAX_CELL_LINES, len(texts))):
        if has_time(texts[last].partition('"')[0].split(separator)):
            break
        if texts[last].count('"') % 2:
            texts[index : last + 1] = [" ".join(texts[index : last + 1])] + [""] * (last - index)
            return True
    return False
