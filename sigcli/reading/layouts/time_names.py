"""Columns whose names are times: dates, numbers, or one stem and a number, like d_1 and d_2."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sigcli.arrow import text_array
from sigcli.reading.cells.time_patterns import USUAL_PATTERNS
from sigcli.reading.cells.times import TimeCells

_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_DRESSING = re.compile(r"^X(?=\d+\.\d+\.)| \[YR\d+\]$")  # by R, and by the World Bank
_STEM_AND_NUMBER = re.compile(r"(\D+?)(\d{1,18})")


class Family(NamedTuple):
    names: list[str]
    times: list[str]  # as text
    has_stem: bool = False


def largest_family(names: Iterable[str], patterns: list[str] = USUAL_PATTERNS) -> Family:
    """Of dates in one of the patterns, of numbers, or of one stem. It may be empty."""
    bare, families = {name: _DRESSING.sub("", name) for name in names}, dict[str, Family]()
    are_dates = TimeCells(text_array(bare.values()), patterns).is_time if bare else np.empty(0)
    for (name, time), is_date in zip(bare.items(), are_dates, strict=True):
        if is_date or _NUMBER.fullmatch(time):
            key, has_stem = "dates" if is_date else "numbers", False
        elif found := _STEM_AND_NUMBER.fullmatch(name):
            key, time, has_stem = f"stem {found[1]}", found[2], True
        else:
            continue
        family = families.setdefault(key, Family([], [], has_stem))
        family.names.append(name)
        family.times.append(time)
    return max(families.values(), key=lambda family: len(family.names), default=Family([], []))


def is_monotonic(family: Family) -> bool:
    """False for a row of values that was taken for a header."""
    if not all(map(_NUMBER.fullmatch, family.names)):
        return True
    steps = np.diff([float(time.replace(",", ".")) for time in family.times])
    return bool((steps > 0).all() or (steps < 0).all())
