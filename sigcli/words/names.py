"""The names of letters, words and feature columns."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from sigcli.arrays import Array

SEPARATOR = "__"
_PREFIXES = {None: "sig", "words": "logsig", "brackets": "logbracket", "hall": "loghall"}


def letter_of(name: str) -> str:
    """Makes a letter's name from a column's: `Volume (USD)` -> `Volume_USD`. It may be empty."""
    normal = unicodedata.normalize("NFC", name)
    kept = "".join(c if c.isalnum() or unicodedata.category(c)[0] == "M" else "_" for c in normal)
    return re.sub("_+", "_", kept).strip("_")


def distinct(letters: Iterable[str]) -> tuple[str, ...]:
    """Numbers each letter that clashes with an earlier one, ignoring case."""
    taken: dict[str, str] = {}
    for letter in letters:
        candidate, number = letter, 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{letter}_{number}"
        taken[candidate.casefold()] = candidate
    return tuple(taken.values())


def spellings(words: Array, letters: Sequence[str]) -> list[str]:
    """Joins letter indices (words, depth), padded with BLANK, into names like `x__y`."""
    later = np.array([*(SEPARATOR + letter for letter in letters), ""], object)  # BLANK is -1.
    return list(reduce(np.add, later[words.T[1:]], np.array(letters, object)[words[:, 0]]))


def column_prefix(
    block: str,
    basis: str | None,
    part: int,
    parts: int,
    pool_size: int | None,
    statistic: str | None,
    length: str,
) -> str:
    """What precedes the word in a column's name: `sig__`, `shape_logsig_w9_1of2_mean_last6h__`."""
    pool, dyadic = f"w{pool_size}" if pool_size else None, f"{part}of{parts}" if parts > 1 else None
    last = length and letter_of(f"last{length.replace(' ', '')}")
    return (
        "_".join(filter(None, [block, _PREFIXES[basis], pool, dyadic, statistic, last])) + SEPARATOR
    )
