"""Numbers keys, and brings rows with the same number together."""

import numpy as np

from sigcli.arrays import Array, ByteStrings, Ints
from sigcli.kernels.native import helper, kernel

EMPTY = -1


@kernel
def number_keys(
    keys: ByteStrings, known: ByteStrings, count: int, slots: Array, firsts: Array, out: Array
) -> int:
    """Writes each key's place among the `count` known ones, adding new keys. Returns the new count.

    `slots` is a hash table of places, whose size is a power of two. `firsts` gets the row in which
    each new key first comes. Each must have enough room.
    """
    number, step, before = 0, 0, count
    for row in range(len(out)):
        # Rows mostly stay with a series, or go round the series in a fixed order.
        if number + step < count and _same(keys, row, known, number + step):
            number += step
        else:
            slot = _hash(keys, row) & (len(slots) - 1)
            while slots[slot] != EMPTY and not _same(keys, row, known, slots[slot]):
                slot = (slot + 1) & (len(slots) - 1)
            if slots[slot] == EMPTY:
                slots[slot], firsts[count - before] = count, row
                begin, size = keys.offsets[row], keys.offsets[row + 1] - keys.offsets[row]
                for i in range(size):
                    known.data[known.offsets[count] + i] = keys.data[begin + i]
                known.offsets[count + 1] = known.offsets[count] + size
                count += 1
            number, step = slots[slot], int(slots[slot] == number + 1)
        out[row] = number
    return count


@kernel
def hash_keys(keys: ByteStrings, out: Ints) -> None:
    """Non-negative hashes that are the same in every process."""
    for row in range(len(out)):
        out[row] = _hash(keys, row)


@helper
def _hash(keys: ByteStrings, row: int) -> int:
    value = np.uint64(0)
    for i in range(keys.offsets[row], keys.offsets[row + 1]):
        value = (value + keys.data[i] + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        value ^= value >> np.uint64(29)
    return int(np.int64(value >> np.uint64(1)))


@helper
def _same(keys: ByteStrings, row: int, known: ByteStrings, number: int) -> bool:
    """Unsigned indices spare Numba's test for a negative one."""
    begin, other = keys.offsets[np.uint64(row)], known.offsets[np.uint64(number)]
    left = keys.offsets[np.uint64(row + 1)] - begin
    if left != known.offsets[np.uint64(number + 1)] - other:
        return False
    while left > 0:
        if keys.data[np.uint64(begin + left - 1)] != known.data[np.uint64(other + left - 1)]:
            return False
        left -= 1
    return True


@kernel
def assign_places(series: Array, cursors: Ints, places: Ints) -> None:
    """A counting sort's pass: overwrites `places[row]` with its series' cursor, which moves on."""
    for row in range(len(series)):
        places[row] = cursors[series[row]]
        cursors[series[row]] += 1


@kernel
def scatter_cells(cells: Array, places: Ints, out: Array) -> None:
    """Overwrites `out[places[row]]` with `cells[row]`."""
    for row in range(len(places)):
        for column in range(cells.shape[1]):
            out[places[row], column] = cells[row, column]
