"""Scans delimited text for what Arrow's reader does not tell or tolerate."""

from typing import NamedTuple

from sigcli.arrays import Bytes, Ints
from sigcli.kernels.native import helper, kernel

QUOTE, SPACE, TAB, LF, CR, HASH = b'" \t\n\r#'
_BLOCK = 64

# What `scan_quotes` finds: where the last whole record ends; where a quote opens that is not
# closed, and one that is closed in the middle of a later line's cell (or -1); whether any quote
# has spaces around it.
WHOLE, UNCLOSED, STRAY, PADDED = range(4)


class RecordShape(NamedTuple):
    """How a record splits into cells, and how many of them it should have."""

    delimiter: int  # SPACE stands for any run of spaces and tabs
    width: int
    named: int  # a record may lack the cells beyond these
    trims: int  # whether spaces around a cell are padding


@helper
def _is_padding(byte: int, delimiter: int) -> bool:
    return byte == SPACE or (byte == TAB and delimiter != TAB)


@helper
def _ends_cell(byte: int, delimiter: int) -> bool:
    return byte in (delimiter, LF, CR) or (delimiter == SPACE and byte == TAB)


@helper
def _skip_padding(text: Bytes, at: int, delimiter: int) -> int:
    while at < len(text) and _is_padding(text[at], delimiter):
        at += 1
    return at


@helper
def _skip_quoted(text: Bytes, at: int) -> int:
    """Where the quoted text that opens at `at` ends; beyond the text if it never does."""
    at += 1
    while at < len(text):
        if text[at] == QUOTE:
            if at + 1 == len(text) or text[at + 1] != QUOTE:
                break
            at += 1
        at += 1
    return at + 1


@helper
def _skip_plain(text: Bytes, at: int, delimiter: int) -> int:
    while at < len(text) and not _ends_cell(text[at], delimiter):
        at += 1
    return at


@helper
def _delimiters_before(text: Bytes, at: int, delimiter: int) -> int:
    """How many come in a row, just before `at`. Some other byte must come before them."""
    count = 0
    while text[at - count - 1] == delimiter:
        count += 1
    return count


@helper
def _count_lines(text: Bytes, begin: int, end: int) -> int:
    lines = 0
    for at in range(begin, min(end, len(text))):
        lines += text[at] == LF or (text[at] == CR and (at + 1 == len(text) or text[at + 1] != LF))
    return lines


@kernel
def scan_quotes(text: Bytes, delimiter: int, found: Ints) -> None:
    """Overwrites `found` at WHOLE, UNCLOSED, STRAY and PADDED. Stops at the first faulty quote."""
    found[WHOLE], found[UNCLOSED], found[STRAY], found[PADDED] = 0, -1, -1, 0
    at = 0
    while at < len(text):
        begin = _skip_padding(text, at, delimiter)
        end = begin
        if begin < len(text) and text[begin] == QUOTE:
            closed = _skip_quoted(text, begin)
            if closed > len(text):
                found[UNCLOSED] = begin
                return
            end = _skip_plain(text, closed, delimiter)
            if end > _skip_padding(text, closed, delimiter) and _count_lines(text, begin, closed):
                found[STRAY] = begin
                return
            found[PADDED] |= begin > at
        end = _skip_plain(text, end, delimiter)
        at = end + 1
        if end < len(text) and text[end] in (LF, CR):
            found[WHOLE] = at


@kernel
def tidy_records(text: Bytes, shape: RecordShape, out: Bytes, lines: Ints, sizes: Ints) -> int:
    """Copies the records that fit the shape to `out`, each with just `width` cells.

    Blank and comment records are dropped. For each other record, `lines` gets its line, counted
    from 0, and `sizes` 0, or its number of cells if it does not fit. Returns the bytes written.
    """
    delimiter = shape.delimiter
    at = line = written = record = 0
    while at < len(text):
        start, mark, first_line = at, written, line
        cells = filled = 0
        while True:
            room = 0 if delimiter == SPACE else shape.width - cells
            size, count = _copy_plain(text[at:], delimiter, room, delimiter, out[written:])
            at, written, cells = at + size, written + size, cells + count
            if size > count:
                filled = cells + 1 - _delimiters_before(text, at, delimiter)
            begin = end = _skip_padding(text, at, delimiter)
            is_quoted = begin < len(text) and text[begin] == QUOTE
            stop = end = _skip_plain(
                text, _skip_quoted(text, begin) if is_quoted else begin, delimiter
            )
            while end > begin and _is_padding(text[end - 1], delimiter):
                end -= 1
            cells += 1
            if end - begin > 2 * is_quoted:
                filled = cells
            if cells <= shape.width:
                is_trimmed = is_quoted or shape.trims
                first, last = (begin, end) if is_trimmed else (at, stop)
                written = _copy_cell(text, first, last, delimiter, out, written)
            at = stop + 1
            line += _count_lines(text, begin, at)
            if stop >= len(text) or text[stop] in (LF, CR):
                break
        lacking = shape.width - cells
        if delimiter == SPACE:
            cells = filled
        fits = cells >= shape.named and filled <= shape.width
        is_comment = (
            text[start] == HASH
            and not fits
            and (cells == 1 or text[start + 1] in (SPACE, TAB, HASH))
        )
        if filled and not is_comment:
            lines[record], sizes[record] = first_line, 0 if fits else cells
            record += 1
        if filled and fits:
            for _ in range(lacking):
                out[written] = delimiter
                written += 1
            out[written - 1] = LF
        else:
            written = mark
    return written


@kernel
def melt_records(
    text: Bytes, delimiter: int, run_sizes: Ints, melted: Bytes, rest: Bytes, sizes: Ints
) -> None:
    """Deals out the cells of tidy records: runs of columns go to `rest` and `melted` in turn.

    The first run may be empty. `melted` gets a line for each cell, and `rest` a record with a blank
    cell at its end. Overwrites `sizes` with the bytes written to each.
    """
    at = in_melted = in_rest = 0
    while at < len(text):
        for run in range(len(run_sizes)):
            if run % 2:
                size = _copy_cells(text, at, delimiter, run_sizes[run], LF, melted, in_melted)
                in_melted += size
            else:
                size = _copy_cells(text, at, delimiter, run_sizes[run], delimiter, rest, in_rest)
                in_rest += size
            at += size
        rest[in_rest] = LF
        in_rest += 1
    sizes[0], sizes[1] = in_melted, in_rest


@helper
def _copy_cells(
    text: Bytes, at: int, delimiter: int, count: int, separator: int, out: Bytes, written: int
) -> int:
    """Copies `count` tidy cells, each with the `separator` after it. Returns their size."""
    end = at
    while count:
        size, cells = _copy_plain(
            text[end:], delimiter, count, separator, out[written + end - at :]
        )
        begin = end + size
        end = _skip_quoted(text, begin) if text[begin] == QUOTE else begin
        end = _skip_plain(text, end, delimiter)
        _copy_cell(text, begin, end, separator, out, written + begin - at)
        end, count = end + 1, count - cells - 1
    return end - at


@helper
def _copy_plain(
    text: Bytes, delimiter: int, limit: int, separator: int, out: Bytes
) -> tuple[int, int]:
    """Copies fewer than `limit` of the first cells, up to any byte that is not above QUOTE.

    Returns their size and number, which may be 0, and may write part of the next cell too. It takes
    blocks of bytes, in loops that LLVM vectorizes, so a long row goes several times as fast.
    """
    size = cells = 0
    while limit > _BLOCK // 2 and size + _BLOCK <= len(text) and text[size] != QUOTE:
        block, copy = text[size : size + _BLOCK], out[size : size + _BLOCK]
        ends = special = 0
        for i in range(_BLOCK):
            ends += block[i] == delimiter
            special += (block[i] <= QUOTE) & (block[i] != delimiter)
        if special or cells + ends >= limit:
            break
        for i in range(_BLOCK):
            copy[i] = separator if block[i] == delimiter else block[i]
        size, cells = size + _BLOCK, cells + ends
    while size and text[size - 1] != delimiter:
        size -= 1
    return size, cells


@helper
def _copy_cell(text: Bytes, begin: int, end: int, separator: int, out: Bytes, written: int) -> int:
    """Appends a cell and a separator to `out`, and returns its new size."""
    for i in range(end - begin):
        out[written + i] = text[begin + i]
    out[written + end - begin] = separator
    return written + end - begin + 1
