"""The spellings of a missing value."""

import math
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from sigcli.arrays import Flags
from sigcli.tables.arrow import text_array, to_flags

COMMON_SPELLINGS = [
    "",
    "NA",
    "N/A",
    "n/a",
    "#N/A",
    "null",
    "NULL",
    "None",
    "NaN",
    "nan",
    "-",
    ".",
    "?",
]
MISSING_SPELLINGS = frozenset(
    spelling.lower() for spelling in [*COMMON_SPELLINGS, "NaT", "<NA>", "-nan"]
)


def is_spelt(text: pa.Array, spellings: Iterable[str] = MISSING_SPELLINGS) -> Flags:
    return to_flags(pc.is_in(pc.utf8_lower(text), value_set=text_array(spellings)))


def extra_spellings(na_values: Iterable[str]) -> set[str]:
    """Those of --na-values, each whole and split at its commas."""
    return {part.strip().lower() for value in na_values for part in [value, *value.split(",")]}


def extra_numbers(na_values: Iterable[str]) -> list[float]:
    """Those that are numbers: -999 is missing also where it is stored, or written -999.0."""
    numbers = []
    for spelling in extra_spellings(na_values):
        try:
            numbers.append(float(spelling))
        except ValueError:
            continue
    return [number for number in numbers if not math.isnan(number)]
