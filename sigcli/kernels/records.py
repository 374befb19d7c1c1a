"""Scans delimited text for what Arrow's reader does not tell or tolerate."""

from typing import NamedTuple

from sigcli.arrays import Bytes, Flags, Ints
from sigcli.kernels.native import helper, kernel

QUOTE, SPACE, TAB, LF, CR, HASH = b'" \t\n\r#'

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
        start, mark = at, written
        cells = filled = 0
        while True:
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
            if stop >= len(text) or text[stop] in (LF, CR):
                break
        if delimiter == SPACE:
            cells = filled
        fits = cells >= shape.named and filled <= shape.width
        is_comment = (
            text[start] == HASH
            and not fits
            and (cells == 1 or text[start + 1] in (SPACE, TAB, HASH))
        )
        if filled and not is_comment:
            lines[record], sizes[record] = line, 0 if fits else cells
            record += 1
        if filled and fits:
            for _ in range(shape.width - cells if delimiter != SPACE else 0):
                out[written] = delimiter
                written += 1
            out[written - 1] = LF
        else:
            written = mark
        line += _count_lines(text, start, at)
    return written


@kernel
def melt_records(
    text: Bytes, delimiter: int, is_melted: Flags, melted: Bytes, rest: Bytes, sizes: Ints
) -> None:
    """Deals out the cells of tidy records, by their column's flag.

    `melted` gets a line for each cell, and `rest` a record with a blank cell at its end.
    Overwrites `sizes` with the bytes written to each.
    """
    at = in_melted = in_rest = 0
    while at < len(text):
        for column in range(len(is_melted)):
            end = _skip_plain(text, _skip_quoted(text, at) if text[at] == QUOTE else at, delimiter)
            if is_melted[column]:
                in_melted = _copy_cell(text, at, end, LF, melted, in_melted)
            else:
                in_rest = _copy_cell(text, at, end, delimiter, rest, in_rest)
            at = end + 1
        rest[in_rest] = LF
        in_rest += 1
    sizes[0], sizes[1] = in_melted, in_rest


@helper
def _copy_cell(text: Bytes, begin: int, end: int, separator: int, out: Bytes, written: int) -> int:
    """Appends a cell and a separator to `out`, and returns its new size."""
    for i in range(end - begin):
        out[written + i] = text[begin + i]
    out[written + end - begin] = separator
    return written + end - begin + 1
