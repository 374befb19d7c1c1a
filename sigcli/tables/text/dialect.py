"""Finds the delimiter and the header in the first lines of a text."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple

from sigcli.errors import DataError, quoted
from sigcli.tables.cells.missing import MISSING_SPELLINGS
from sigcli.tables.parts import MOST_COLUMNS, check_column_count

ALIGNED = " "  # as a delimiter: any run of spaces and tabs
_DELIMITERS = "\t;|,"  # The rarer a mark is within cells, the earlier it wins a tie.
_ONE_COLUMN = "\x1f"
_SAMPLE_LINES, _SAMPLE_BYTES = 400, 1 << 17
_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*[\r\n]*', re.IGNORECASE)
_NUMBER_OR_TIME = re.compile(
    r"[-+(\u2212$€£¥ ]*\.?\d[\d\s.,:/'+\-eETZ%)$€£¥]*|true|false", re.IGNORECASE
)


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    names: list[str]  # "" where the header has none
    needed_cells: int  # A row may lack the unnamed columns at the end.
    is_padded: bool
    title_lines: int
    body_line: int  # counted from 0
    body_byte: int = 0


class _Row(NamedTuple):
    cells: list[str]
    line: int
    end_line: int

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)

    @property
    def reach(self) -> int:
        """The number of cells up to the last one that is not blank."""
        return max(i for i, cell in enumerate(self.cells) if cell.strip()) + 1

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#")


def sniff(text: bytes, delimiter: str | None, skip_rows: int | None, label: str) -> Dialect:
    """`skip_rows` lines are known to stand above the header, and are not in `text`."""
    raw = list(_first_lines(text))
    lines = [line.decode(errors="replace") for line in raw]
    if b"\0" in text[:16] or "\0" in "".join(lines[:1]):
        raise DataError(f"{label} is not delimited text, Parquet or Arrow, or it is damaged.")
    if not any(line.strip() for line in lines):
        raise DataError(f"{label} is empty: it has no header.")
    if declared := _SEP_LINE.fullmatch(lines[0]):
        lines[0], delimiter = "\n", delimiter or (declared[1] if declared[1].isascii() else None)
    for mark in delimiter or _DELIMITERS:
        if lines[0].count(mark) >= MOST_COLUMNS and mark != ALIGNED:
            check_column_count(lines[0].count(mark) + 1, label)

    def best(marks: str) -> Dialect | None:
        found = [_dialect(lines, mark, skip_rows is not None) for mark in marks]
        usable = [
            (score, dialect)
            for score, dialect in filter(None, found)
            if delimiter or len(dialect.names) > 1
        ]
        return max(usable, key=lambda pair: pair[0])[1] if usable else None

    dialect = (
        best(delimiter) if delimiter else best(_DELIMITERS) or best(ALIGNED) or _one_column(lines)
    )
    if dialect is None:
        first = next(line for line in lines if line.strip()).strip()
        raise DataError(
            f"{label} has no header that names each column of its rows. It begins {quoted(first)}. "
            "Add a header, or point to it with --skip-rows and --delimiter."
        )
    return replace(dialect, body_byte=sum(map(len, raw[: dialect.body_line])))


def without_lines(text: bytes, count: int) -> tuple[bytes, int]:
    """`text` less its first lines, and how many of those it was short of."""
    ends = [match.end() for match in islice(_LINE.finditer(text), count)]
    return text[max(ends, default=0) :], count - len(ends)


def _first_lines(text: bytes) -> Iterator[bytes]:
    for number, match in enumerate(islice(_LINE.finditer(text), _SAMPLE_LINES)):
        if match.start() > _SAMPLE_BYTES and number > 3:
            return
        yield match[0]


def _one_column(lines: list[str]) -> Dialect | None:
    found = _dialect(lines, _ONE_COLUMN, False)
    is_single = found and not set(found[1].names[0]) & set(_DELIMITERS)
    return found[1] if found and is_single else None


def _rows(lines: list[str], delimiter: str) -> list[_Row]:
    """The rows that are not blank."""
    if delimiter == ALIGNED:
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 0
    try:
        for cells in reader:
            rows.append(_Row(cells, line, reader.line_num))
            line = reader.line_num
    except csv.Error:  # An enormous cell. The rows so far will have to do.
        pass
    return [row for row in rows if row.filled]


def _dialect(
    lines: list[str], delimiter: str, starts_with_header: bool
) -> tuple[tuple[float, ...], Dialect] | None:
    """How well this delimiter fits, and the dialect that it would give."""
    rows = _rows(lines, delimiter)
    plain = [row for row in rows if not row.is_comment] or rows
    if not rows:
        return None
    widths = Counter(len(row.cells) for row in plain[len(plain) // 2 :])
    width = max(widths, key=lambda cells: (widths[cells] * cells, cells))
    body = [row for row in plain[len(plain) // 2 :] if len(row.cells) == width]
    header = rows[0] if starts_with_header else _find_header(rows, body)
    if header is None:
        return None
    names = [cell.strip() for cell in header.cells]
    if names[0].startswith("# ") or (names[0] == "#" and delimiter == ALIGNED):
        names[:1] = names[0][1:].split(maxsplit=0)
    below = [row for row in plain if row.line > header.line]
    if len(names) == width - 1 and _has_row_numbers(below):
        names.insert(0, "")
    needed = max(i for i, name in enumerate(names) if name) + 1 if any(names) else len(names)
    if all(row.reach <= len(names) for row in body):
        names += [""] * (width - len(names))
    is_padded = delimiter == ALIGNED or all(
        cell.startswith(" ") or before.endswith(" ")
        for before, cell in pairwise(lines[header.line].split(delimiter))
    )
    fitting = sum(len(row.cells) >= needed and row.reach <= len(names) for row in below)
    titles = sum(row.line < header.line for row in rows)
    score = (2 * fitting >= len(below), needed, -titles, fitting)
    return score, Dialect(
        delimiter, names, needed, is_padded and len(names) > 1, titles, header.end_line
    )


def _find_header(rows: list[_Row], body: list[_Row]) -> _Row | None:
    """The fullest row of names above the first row of data. `body` are some typical late rows."""
    reach, least_filled = max(row.reach for row in body), min(row.filled for row in body)
    numeric = [
        column
        for column in range(reach)
        if sum(_is_number_or_time(row.cells[column]) for row in body) > len(body) / 2
    ]
    candidates = []
    for place, row in enumerate(rows):
        has_values = any(map(_is_number_or_time, row.cells))
        if not has_values or any(_is_word(row.cells[c]) for c in numeric if c < len(row.cells)):
            lacks_first = len(row.cells) == reach - 1 and _has_row_numbers(rows[place + 1 :])
            if len(row.cells) >= reach or lacks_first:
                candidates.append(row)
                if row.filled >= reach - 1 and row.filled > 2 and not row.is_comment:
                    break
        elif (
            row.filled >= least_filled
            and len(row.cells) >= reach
            and (candidates or row.filled > 2)
        ):
            break
    exact = reach, len(body[0].cells)
    return max(
        candidates, key=lambda r: (not r.is_comment, r.reach in exact, r.filled), default=None
    )


def _has_row_numbers(rows: list[_Row]) -> bool:
    """R writes row numbers with no cell above them."""
    firsts = [row.cells[0] for row in rows]
    return len(firsts) > 1 and firsts == [str(number + 1) for number in range(len(firsts))]


def _is_number_or_time(cell: str) -> bool:
    return _NUMBER_OR_TIME.fullmatch(cell.strip()) is not None


def _is_word(cell: str) -> bool:
    return cell.strip().lower() not in MISSING_SPELLINGS and not _is_number_or_time(cell)
