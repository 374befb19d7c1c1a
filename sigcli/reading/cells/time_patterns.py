"""The ways in which people write times, as regular expressions with named fields.

Arrow's own `strptime` lacks fractions and rolls 30 February over, so --time-format becomes such an
expression too.
"""

import re
from fractions import Fraction
from typing import get_args

from sigcli.errors import UsageError, quoted
from sigcli.options.text_format import DateOrder

MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september",
          "october", "november", "december"]  # fmt: skip

_NAME = "(?P<name>" + "|".join([*MONTHS, "sept", *(month[:3] for month in MONTHS)]) + r")\.?"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?"
_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"'?(?P<year>\d{4}|\d\d)"
_MONTH, _DAY = r"(?P<month>\d\d?)", r"(?P<day>\d\d?)"
_ORDINAL = _DAY + r"(?:st|nd|rd|th)?"
_ZONE = r"(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?)"
_HALF = r"(?P<half>[ap])\.?m\.?"
_HOUR = r"(?P<hour>\d\d?)"
_MINUTES = r":(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
_AND_HALF, _AND_ZONE = rf"(?:\s*{_HALF})?", rf"(?:\s*{_ZONE})?"
_AND_CLOCK = rf"(?:(?:t|_|,?\s+(?:at\s+)?){_HOUR}(?:{_MINUTES})?{_AND_HALF}{_AND_ZONE})?"

_DAYS = [
    rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
    rf"(?P<one>\d\d?)[-/.] ?(?P<other>\d\d?)[-/.] ?{_ANY_YEAR}",
    rf"{_ORDINAL}[-/. ]*{_NAME}[-/, ]*{_ANY_YEAR}",
    rf"{_NAME}[-/ ]*{_ORDINAL}[-/, ]+{_ANY_YEAR}",
    rf"{_YEAR}[-/ ]{_NAME}[-/ ]{_DAY}",
]
ISO_PATTERN = rf"{_YEAR}-{_MONTH}-{_DAY}{_AND_CLOCK}"
USUAL_PATTERNS = [
    *(rf"(?:{_WEEKDAY},?\s+)?{day}{_AND_CLOCK}" for day in _DAYS),
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)t(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?(?:\.(?P<fraction>\d+))?{_ZONE}?",
    rf"{_YEAR}[-/m]{_MONTH}",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_NAME}[-/, ]*{_YEAR}",
    rf"{_NAME}(?:-| ')(?P<year>\d\d)",
    rf"{_YEAR}[-/ ]?{_NAME}",
    rf"{_YEAR}[-/ ]?q(?P<quarter>[1-4])",
    rf"q(?P<quarter>[1-4])[-/ ]?{_YEAR}",
    _HOUR + _MINUTES + _AND_HALF + _AND_ZONE,
    r"(?P<hour>\d{3,6})" + _MINUTES,
    rf"(?P<minus>-)?(?P<days>\d{{1,6}}) days?(?:,? \+?{_HOUR}{_MINUTES})?",
    rf"{_HOUR}\s*{_HALF}",
]

# Numbers that are dates: the seconds in one step, and from 1970 to their zero.
COUNTED_FORMATS = {
    "epoch-s": (Fraction(1), 0),
    "epoch-ms": (Fraction(1, 10**3), 0),
    "epoch-us": (Fraction(1, 10**6), 0),
    "epoch-ns": (Fraction(1, 10**9), 0),
    "excel": (Fraction(86400), -25569 * 86400),
}

_DIRECTIVES = {
    "Y": _YEAR,
    "y": r"(?P<year>\d\d)",
    "m": _MONTH,
    "d": _DAY,
    "b": _NAME,
    "B": _NAME,
    "j": r"(?P<yearday>\d{1,3})",
    "a": _WEEKDAY,
    "A": _WEEKDAY,
    "H": _HOUR,
    "I": _HOUR,
    "M": r"(?P<minute>\d\d?)",
    "S": r"(?P<second>\d\d?)",
    "f": r"(?P<fraction>\d+)",
    "p": _HALF,
    "z": _ZONE,
    "Z": _ZONE,
    "%": "%",
}


def patterns_of(time_format: str | None) -> list[str]:
    """The expression for a --time-format that is a pattern; for any other, none."""
    is_named = time_format in (None, *get_args(DateOrder), *COUNTED_FORMATS)
    return [] if is_named else [pattern_of(time_format or "")]


def pattern_of(time_format: str) -> str:
    """The expression for a format in the style of `strptime`."""

    def translate(match: re.Match[str]) -> str:
        if match[0].isspace():
            return r"\s+"
        if not match[0].startswith("%"):
            return rf"\x{{{ord(match[0]):x}}}"
        if match[0][-1] not in _DIRECTIVES or match[0] == "%":
            known = " ".join("%" + letter for letter in _DIRECTIVES)
            raise UsageError(f"--time-format does not know {quoted(match[0])}. It knows {known}.")
        field = _DIRECTIVES[match[0][-1]]
        # With no mark between two fields, only their full widths tell where one ends.
        is_packed = re.search(
            r"%[YymdHIMS]%[YymdHIMS]", match.string[max(match.start() - 2, 0) : match.end() + 2]
        )
        return field.replace(r"\d\d?", r"\d\d") if is_packed else field

    spelt_out = time_format.strip().replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    pattern = re.sub(r"%-?.?|\s+|.", translate, spelt_out)
    fields = re.findall(r"\?P<(\w+)>", pattern)
    has_date = {"month", "name", "day", "yearday"} & set(fields)
    if not fields or len(set(fields)) < len(fields) or (has_date and "year" not in fields):
        raise UsageError(
            f"--time-format {quoted(time_format)} must be day-first, month-first, "
            f"{', '.join(COUNTED_FORMATS)}, or a pattern like "
            "'%d/%m/%Y %H:%M' that has a year and names no field twice."
        )
    return pattern


def swaps_iso_fields(time_format: str) -> bool:
    """Whether the format gives another meaning to what looks like an ISO date."""
    return time_format.strip().startswith("%Y-%d")


def digits_of(time_format: str) -> int:
    """The width of a format of digits alone, else 0. Stored as numbers, such times lose zeros."""
    is_digits = re.fullmatch("(?!%Y)(%[YymdHMS])+", time_format)
    return len(time_format) + 2 * time_format.count("Y") if is_digits else 0


def column_formats(time_format: str | None, columns: int) -> list[str | None]:
    """The format of each time column. A format for DATE,CLOCK is split before its hour."""
    if time_format is None or time_format in get_args(DateOrder):
        return [None] * columns
    if columns == 1 or time_format in COUNTED_FORMATS:
        return [time_format, *[None] * (columns - 1)]
    date, *clock = re.split(r"[ T,_]*(?=%-?[HIT])", time_format, maxsplit=1)
    return [date or None, "".join(clock) or None]
