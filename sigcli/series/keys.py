"""Numbers series by the first appearance of their keys."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from operator import itemgetter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigcli.arrays import Array, ByteStrings, Ints
from sigcli.arrow import BYTES, TEXT, byte_strings_of, take, text_scalar
from sigcli.errors import DataError
from sigcli.kernels.key_numbering import EMPTY, hash_keys, number_keys

MOST_SERIES = 2_000_000_000  # Their numbers are int32.


class KeyTable:
    """A hash table of the IDs so far. Its memory grows with those, and not with the rows."""

    def __init__(self) -> None:
        self.size = 0
        self._known = ByteStrings(np.zeros(1, np.int64), np.empty(0, np.uint8))
        self._slots = np.empty(0, np.int32)
        self._pieces: list[tuple[int, list[pa.Array]]] = []  # each from its first number on

    def number(self, keys: Sequence[pa.Array]) -> Array:
        """Each row's series. New keys get the next numbers."""
        texts, before = _as_one(keys), self.size
        numbers = np.empty(len(keys[0]), np.int32)
        if before + len(numbers) > MOST_SERIES:
            raise DataError(
                f"The input has about {MOST_SERIES:,} series or more, which is the limit. "
                "Split it, or give --scheduler."
            )
        self._make_room(len(numbers), int(texts.offsets[-1] - texts.offsets[0]))
        firsts = np.empty(len(numbers), np.int32)
        self.size = number_keys(texts, self._known, before, self._slots, firsts, numbers)
        if self.size > before:
            self._pieces.append((before, [take(key, firsts[: self.size - before]) for key in keys]))
        return numbers

    def keys(self, start: int, stop: int) -> list[pa.Array]:
        """The ID columns of the series from `start` to `stop`; none if there is no such series."""
        if start >= stop:
            return []
        first = bisect_right(self._pieces, start, key=itemgetter(0)) - 1
        last = bisect_left(self._pieces, stop, key=itemgetter(0))
        slices = [
            [key.slice(max(start - begin, 0), stop - max(start, begin)) for key in keys]
            for begin, keys in self._pieces[first:last]
        ]
        return [pa.concat_arrays(pieces) for pieces in zip(*slices, strict=True)]

    def _make_room(self, keys: int, size: int) -> None:
        used = int(self._known.offsets[self.size])
        offsets, data = self._known
        self._known = ByteStrings(
            _at_least(offsets, self.size + keys + 1), _at_least(data, used + size)
        )
        if len(self._slots) < 2 * self.size + keys + 1:
            self._slots = np.full(1 << (3 * self.size + keys + 1).bit_length(), EMPTY, np.int32)
            number_keys(
                self._known, self._known, 0, self._slots, *np.empty((2, self.size), np.int32)
            )


def stable_hashes(keys: Sequence[pa.Array]) -> Ints:
    """A hash of each row's ID that is the same in every process."""
    hashes = np.empty(len(keys[0]), np.int64)
    hash_keys(_as_one(keys), hashes)
    return hashes


def _as_one(keys: Sequence[pa.Array]) -> ByteStrings:
    """Several keys as one. Their lengths go in front, so that ("a", "bc") is not ("ab", "c")."""
    if len(keys) == 1:
        return byte_strings_of(keys[0])
    lengths = [pc.binary_length(key).cast(TEXT) for key in keys[:-1]]
    pieces = (piece.cast(BYTES) for piece in [*lengths, *keys, text_scalar(",")])
    return byte_strings_of(pc.binary_join_element_wise(*pieces))


def _at_least(array: Array, size: int) -> Array:
    if len(array) >= size:
        return array
    larger = np.empty(size + size // 2, array.dtype)
    larger[: len(array)] = array
    return larger
