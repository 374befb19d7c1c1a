"""Finds the delimiter, and where the rows begin."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

from sigcli.errors import DataError, quoted
from sigcli.options.recipe import USUAL_NAMES, Recipe
from sigcli.options.rules import delimiter_of
from sigcli.reading.formats.text.header import ALIGNED, Finding, findings
from sigcli.reading.fragments import check_column_count, folded

_DELIMITERS = "\t;|,"  # The rarer a mark is within cells, the earlier it wins a tie.
_ONE_COLUMN = "\x1f"
_SAMPLE_LINES, _SAMPLE_BYTES = 300, 1 << 17
_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_SEP_LINE = re.compile(r'"?sep=([\t -~])"?[,;\t]*[\r\n]*', re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    names: list[str]
    needed_cells: int
    is_padded: bool
    title_lines: int
    body_line: int  # counted from 0
    body_byte: int


def sniff(text: bytes, recipe: Recipe, label: str) -> Dialect:
    """The lines of --skip-rows are not in `text`."""
    raw = list(_first_lines(text))
    lines = [line.decode(errors="replace") for line in raw]
    if b"\0" in text[:16] or "\0" in "".join(lines[:1]):
        raise DataError(f"{label} is not delimited text, Parquet or Arrow, or it is damaged.")
    if not any(line.strip() for line in lines):
        raise DataError(f"{label} is empty: it has no header.")
    given = delimiter_of(recipe)
    if declared := _SEP_LINE.fullmatch(lines[0]):
        lines[0], given = "\n", given or declared[1]
    for mark in (given or _DELIMITERS).strip(ALIGNED):
        check_column_count(lines[0].count(mark) + 1, label)

    chosen = _choose(lines, given, recipe)
    if chosen is None:
        first = next((line.strip() for line in lines if line.strip()), "")
        raise DataError(
            f"{label} has no header that names each column of its rows. It begins {quoted(first)}. "
            "Add a header, or point to it with --skip-rows and --delimiter."
        )
    delimiter, (merit, header, names, needed) = chosen
    neighbours = pairwise(lines[header.line].split(delimiter))
    is_spaced = len(names) > 1 and all(a.endswith(" ") or b.startswith(" ") for a, b in neighbours)
    is_padded, body_byte = is_spaced or delimiter == ALIGNED, sum(map(len, raw[: header.end_line]))
    return Dialect(
        delimiter, names, needed, is_padded, -merit.minus_title_lines, header.end_line, body_byte
    )


def without_lines(text: bytes, count: int) -> tuple[bytes, int]:
    """`text` less its first lines, and how many of those it was short of."""
    ends = [match.end() for match in islice(_LINE.finditer(text), count)]
    return text[max(ends, default=0) :], count - len(ends)


def _first_lines(text: bytes) -> Iterator[bytes]:
    for number, match in enumerate(islice(_LINE.finditer(text), _SAMPLE_LINES)):
        if match.start() > _SAMPLE_BYTES and number > 3:
            return
        yield match[0]


def _choose(lines: list[str], given: str | None, recipe: Recipe) -> tuple[str, Finding] | None:
    """Punctuation if that fits the rows; else aligned spaces; else a single column."""
    named = [*(recipe.id or ()), *(recipe.time or ()), *(recipe.channels or ())]
    usual = [name for names in USUAL_NAMES.values() for name in names]
    known = set(map(folded, [*usual, *named, *",".join(named).split(",")])) - {""}
    is_first, poor_fits = recipe.skip_rows is not None, []
    for marks in [given] if given else [_DELIMITERS, ALIGNED, _ONE_COLUMN]:
        found = [
            (mark, finding)
            for mark in marks
            if given or mark == _ONE_COLUMN or mark in "".join(lines)
            for finding in findings(lines, mark, known, is_first)
            if given or _is_plausible(finding.names, mark)
        ]
        if best := max(found, key=lambda pair: pair[1].merit, default=None):
            if best[1].merit.fits_most_rows:
                return best
            poor_fits.append(best)
    return next((fit for fit in poor_fits if given or fit[1].merit.has_known_name), None)


def _is_plausible(names: list[str], delimiter: str) -> bool:
    if delimiter in _DELIMITERS:
        return len(names) > 1
    has_punctuation = bool(set("".join(names)) & set(_DELIMITERS))
    return not has_punctuation and (delimiter == _ONE_COLUMN or len(names) > 1)
