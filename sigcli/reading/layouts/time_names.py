"""Columns whose names are times: dates, numbers, or one stem and a number, like d_1 and d_2."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sigcli.arrow import text_array
from sigcli.reading.cells.time_patterns import USUAL_PATTERNS
from sigcli.reading.cells.times import TimeCells

_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_STEM_AND_NUMBER = re.compile(r"(\D+?)(\d{1,18})")


class Family(NamedTuple):
    names: list[str]
    times: list[str]  # as text


def largest_family(names: Iterable[str], patterns: list[str] = USUAL_PATTERNS) -> Family:
    """Of dates in one of the patterns, of numbers, or of one stem. It may be empty."""
    names, families = list(names), defaultdict[tuple[str, str], Family](lambda: Family([], []))
    are_dates = TimeCells(text_array(names), patterns).is_time if names else np.empty(0)
    for name, is_date in zip(names, are_dates, strict=True):
        if is_date or _NUMBER.fullmatch(name):
            key, time = ("dates" if is_date else "numbers", ""), name
        elif found := _STEM_AND_NUMBER.fullmatch(name):
            key, time = ("stem", found[1]), found[2]
        else:
            continue
        families[key].names.append(name)
        families[key].times.append(time)
    return max(families.values(), key=lambda family: len(family.names), default=Family([], []))


def is_monotonic(family: Family) -> bool:
    """False for a row of values that was taken for a header."""
    if not all(map(_NUMBER.fullmatch, family.names)):
        return True
    steps = np.diff([float(time.replace(",", ".")) for time in family.times])
    return bool((steps > 0).all() or (steps < 0).all())
