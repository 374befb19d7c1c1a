"""Moves floats between row-major arrays and tiles.

A tile is a transposed excerpt, of shape (rows, LANES): each lane holds consecutive floats from its
own place in the array, so that one vector instruction works on LANES paths.
"""

import numpy as np

from sigcli.arrays import Floats, Ints
from sigcli.kernels.native import helper
from sigcli.kernels.simd import (
    LANES,
    Vector,
    fma,
    keep_rolled,
    load,
    load_at,
    load_some,
    prefetch,
    splat,
    store,
    store_some,
    total,
    transpose,
)

# The rows of a table of lanes: where each lane's floats begin and end in a row-major array, and
# where the floats that it will get next begin.
BEGIN, END, UPCOMING = range(3)
LOOKAHEAD = 256  # floats that a lane asks for before it needs them
Places = tuple[int, ...]  # a position for each lane


@helper
def _places(lanes: Ints, which: int) -> Places:
    """A row of the table, as values. In the array, every store would have them loaded anew."""
    row = lanes[which]
    return row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7]


@helper
def _lane(source: Floats, position: int, end: int, stride: int, is_whole: bool) -> Vector:
    if is_whole:
        values = load_at(source, position)
        return load_at(source, position + stride) - values if stride else values
    values = load_some(source, position, end - position)
    return load_some(source, position + stride, end - position) - values if stride else values


@helper
def _square(
    source: Floats, begins: Places, ends: Places, at: int, stride: int, is_whole: bool
) -> tuple[Vector, ...]:
    """Reads LANES floats for each lane, and transposes them into LANES rows of a tile."""
    return transpose((
        _lane(source, begins[0] + at, ends[0], stride, is_whole),
        _lane(source, begins[1] + at, ends[1], stride, is_whole),
        _lane(source, begins[2] + at, ends[2], stride, is_whole),
        _lane(source, begins[3] + at, ends[3], stride, is_whole),
        _lane(source, begins[4] + at, ends[4], stride, is_whole),
        _lane(source, begins[5] + at, ends[5], stride, is_whole),
        _lane(source, begins[6] + at, ends[6], stride, is_whole),
        _lane(source, begins[7] + at, ends[7], stride, is_whole),
    ))  # fmt: skip


@helper
def load_eight(tile: Floats, row: int) -> tuple[Vector, ...]:
    return (
        load(tile, row), load(tile, row + 1), load(tile, row + 2), load(tile, row + 3),
        load(tile, row + 4), load(tile, row + 5), load(tile, row + 6), load(tile, row + 7),
    )  # fmt: skip


@helper
def store_first(count: int, tile: Floats, row: int, vectors: tuple[Vector, ...]) -> None:
    """Stores the first `count` of eight vectors. A loop would take them out of registers."""
    a, b, c, d, e, f, g, h = vectors
    store(tile, row, a)
    if count > 1:
        store(tile, row + 1, b)
    if count > 2:
        store(tile, row + 2, c)
    if count > 3:
        store(tile, row + 3, d)
    if count > 4:
        store(tile, row + 4, e)
    if count > 5:
        store(tile, row + 5, f)
    if count > 6:
        store(tile, row + 6, g)
    if count > 7:
        store(tile, row + 7, h)


@helper
def read_tile(
    source: Floats, lanes: Ints, skip: int, count: int, stride: int, tile: Floats, first: int
) -> None:
    """Fills `count` rows of `tile` from `first` on, and overwrites up to LANES - 1 more.

    Each lane gives its floats after the first `skip`, then zeros. With a `stride`, it gives the
    differences of floats that far apart, which turns points into increments.
    """
    in_all_lanes = count + LANES - 1
    for lane in range(LANES):
        in_all_lanes = min(in_all_lanes, lanes[END, lane] - lanes[BEGIN, lane] - skip)
    done, begins, ends = 0, _places(lanes, BEGIN), _places(lanes, END)
    while done + LANES <= in_all_lanes:
        keep_rolled()
        square = _square(source, begins, ends, skip + done, stride, True)
        store_first(LANES, tile, first + done, square)
        done += LANES
    while done < count:
        keep_rolled()
        square = _square(source, begins, ends, skip + done, stride, False)
        store_first(LANES, tile, first + done, square)
        done += LANES


@helper
def prefetch_upcoming(source: Floats, lanes: Ints, begin: int, end: int) -> None:
    """Asks for the floats from `begin` to `end` after each lane's UPCOMING position."""
    for at in range(begin, end, LANES):
        keep_rolled()
        for lane in range(LANES):
            prefetch(source, lanes[UPCOMING, lane] + at)


@helper
def _write_lane(out: Floats, place: int, ahead: int, count: int, values: Vector) -> None:
    prefetch(out, place + ahead)
    store_some(out, place, count, values + splat(0.0))  # never -0.0


@helper
def _write_square(
    tile: Floats, slots: Ints, out: Floats, begins: Places, at: int, ahead: int, count: int
) -> Vector:
    """Writes `count` floats of each lane. Returns zeros, or NaN if one is not finite."""
    a, b, c, d, e, f, g, h = transpose((
        load(tile, slots[0]), load(tile, slots[1]), load(tile, slots[2]), load(tile, slots[3]),
        load(tile, slots[4]), load(tile, slots[5]), load(tile, slots[6]), load(tile, slots[7]),
    ))  # fmt: skip
    _write_lane(out, begins[0] + at, ahead, count, a)
    _write_lane(out, begins[1] + at, ahead, count, b)
    _write_lane(out, begins[2] + at, ahead, count, c)
    _write_lane(out, begins[3] + at, ahead, count, d)
    _write_lane(out, begins[4] + at, ahead, count, e)
    _write_lane(out, begins[5] + at, ahead, count, f)
    _write_lane(out, begins[6] + at, ahead, count, g)
    _write_lane(out, begins[7] + at, ahead, count, h)
    zero = splat(0.0)
    poison = fma(a, zero, fma(b, zero, fma(c, zero, d * zero)))
    return fma(e, zero, fma(f, zero, fma(g, zero, fma(h, zero, poison))))


@helper
def write_tile(tile: Floats, slots: Ints, lanes: Ints, out: Floats) -> bool:
    """Writes the tile's rows `slots` to each lane's row of `out`. Tells if all are finite.

    `slots` has one for each column of `out`, and is padded to a multiple of LANES.
    """
    poison, begins = splat(0.0), _places(lanes, BEGIN)
    ahead, (squares, rest) = lanes[UPCOMING, 0] - begins[0], divmod(out.shape[1], LANES)
    for square in range(squares):
        keep_rolled()
        at = square * LANES
        poison = poison + _write_square(tile, slots[at:], out, begins, at, ahead, LANES)
    if rest:
        at = squares * LANES
        poison = poison + _write_square(tile, slots[at:], out, begins, at, ahead, rest)
    return total(poison) == 0


@helper
def aim_at_rows(lanes: Ints, rows: Ints, first: int, width: int) -> None:
    """Points the lanes at `rows[first:]` of an array `width` wide. Spare lanes repeat the last."""
    for lane in range(LANES):
        begin = clipped(rows, first + lane) * width
        lanes[BEGIN, lane], lanes[END, lane] = begin, begin + width
        lanes[UPCOMING, lane] = clipped(rows, first + lane + LANES) * width


@helper
def clipped(values: Ints, index: int) -> int:
    """`values[index]`, or the last. An unsigned index spares Numba's test for a negative one."""
    return values[np.uint64(min(index, len(values) - 1))]
