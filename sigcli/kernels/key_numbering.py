"""Numbers keys, and brings rows with the same number together."""

import numpy as np

from sigcli.arrays import Array, ByteStrings, Floats, Ints
from sigcli.kernels.native import helper, kernel

EMPTY = -1


@kernel
def number_keys(keys: ByteStrings, known: ByteStrings, count: int, slots: Array, out: Array) -> int:
    """Writes each key's place among the `count` known ones, adding new keys. Returns the new count.

    `slots` is a hash table of places, whose size is a power of two. Each must have enough room.
    """
    number = 0
    for row in range(len(out)):
        # Rows mostly stay with a series, or go round the series in a fixed order.
        if number + 1 < count and _same(keys, row, known, number + 1):
            number += 1
        elif count == 0 or not _same(keys, row, known, number):
            slot = _hash(keys, row) & (len(slots) - 1)
            while slots[slot] != EMPTY and not _same(keys, row, known, slots[slot]):
                slot = (slot + 1) & (len(slots) - 1)
            if slots[slot] == EMPTY:
                slots[slot] = count
                begin, size = keys.offsets[row], keys.offsets[row + 1] - keys.offsets[row]
                for i in range(size):
                    known.data[known.offsets[count] + i] = keys.data[begin + i]
                known.offsets[count + 1] = known.offsets[count] + size
                count += 1
            number = slots[slot]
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
    begin, other = keys.offsets[row], known.offsets[number]
    left = keys.offsets[row + 1] - begin
    if left != known.offsets[number + 1] - other:
        return False
    while left > 0 and keys.data[begin + left - 1] == known.data[other + left - 1]:
        left -= 1
    return bool(left == 0)


@kernel
def scatter_rows(
    series: Array,
    times: Ints,
    values: Floats,
    cursors: Ints,
    out_times: Ints,
    out_values: Floats,
    places: Ints,
) -> None:
    """A counting sort's pass: moves each row to its series' cursor, and notes that place."""
    for row in range(len(series)):
        place = places[row] = cursors[series[row]]
        cursors[series[row]] = place + 1
        out_times[place] = times[row]
        for channel in range(values.shape[1]):
            out_values[place, channel] = values[row, channel]
