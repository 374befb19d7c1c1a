"""Columns whose names are times: dates, numbers, or one stem and a number, like d_1 and d_2."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from sigcli.arrow import matches, take, text_array, to_numpy
from sigcli.reading.cells.time_patterns import USUAL_PATTERNS
from sigcli.reading.cells.times import TimeCells

_DIGIT = r"\p{Nd}"  # To Arrow, \d is no full-width digit.
_NUMBER = rf"[-+]?(?:{_DIGIT}+(?:[.,]{_DIGIT}*)?|\.{_DIGIT}+)(?:[eE][-+]?{_DIGIT}+)?"
_DRESSING = r"^X(\d+\.\d+\.)| \[YR\d+\]$"  # by R, and by the World Bank
_STEM_AND_NUMBER = rf"[^{_DIGIT}]+{_DIGIT}{{1,18}}"


class Family(NamedTuple):
    names: list[str]
    times: list[str]  # as text
    has_stem: bool = False


def largest_family(names: Iterable[str], patterns: list[str] = USUAL_PATTERNS) -> Family:
    """Of dates in one of the patterns, of numbers, or of one stem. It may be empty."""
    if not len(written := text_array(names)):
        return Family([], [])
    bare = pc.replace_substring_regex(written, _DRESSING, r"\1")
    are_dates = TimeCells(bare, patterns).is_time
    are_times = are_dates | matches(bare, _NUMBER)
    stems = pc.replace_substring_regex(written, f"{_DIGIT}+$", "").dictionary_encode()
    have_stems = matches(written, _STEM_AND_NUMBER) & ~are_times
    # The families are numbered: dates 0, numbers 1, and the stems from 2 on.
    numbers = np.where(are_times, 1 - are_dates, 2 + to_numpy(stems.indices, np.int32))
    candidates = np.flatnonzero(are_times | have_stems)
    if not len(candidates):
        return Family([], [])
    numbers = numbers[candidates]
    members = candidates[numbers == numbers[np.bincount(numbers)[numbers].argmax()]]
    has_stem = bool(have_stems[members[0]])
    stem = stems[int(members[0])].as_py() * has_stem
    times = pc.utf8_slice_codeunits(take(written if has_stem else bare, members), len(stem))
    return Family(take(written, members).to_pylist(), times.to_pylist(), has_stem)


def is_monotonic(family: Family) -> bool:
    """False for a row of values that was taken for a header."""
    if not matches(text_array(family.names), _NUMBER).all():
        return True
    steps = np.diff([float(time.replace(",", ".")) for time in family.times])
    return bool((steps > 0).all() or (steps < 0).all())
