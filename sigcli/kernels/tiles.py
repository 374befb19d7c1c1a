"""Moves floats between row-major arrays and tiles.

A tile is a transposed excerpt, of shape (rows, LANES): each lane holds consecutive floats from its
own place in the array, so that one vector instruction works on LANES paths.
"""

from sigcli.arrays import Floats, Ints
from sigcli.kernels.native import helper
from sigcli.kernels.simd import (
    LANES,
    Vector,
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


@helper
def _lane(source: Floats, lanes: Ints, lane: int, skip: int, stride: int, is_whole: bool) -> Vector:
    position = lanes[BEGIN, lane] + skip
    if is_whole:
        values = load_at(source, position)
        return load_at(source, position + stride) - values if stride else values
    left = lanes[END, lane] - position
    values = load_some(source, position, left)
    return load_some(source, position + stride, left) - values if stride else values


@helper
def _square(source: Floats, lanes: Ints, at: int, stride: int, whole: bool) -> tuple[Vector, ...]:
    """Reads LANES floats for each lane, and transposes them into LANES rows of a tile."""
    return transpose((
        _lane(source, lanes, 0, at, stride, whole), _lane(source, lanes, 1, at, stride, whole),
        _lane(source, lanes, 2, at, stride, whole), _lane(source, lanes, 3, at, stride, whole),
        _lane(source, lanes, 4, at, stride, whole), _lane(source, lanes, 5, at, stride, whole),
        _lane(source, lanes, 6, at, stride, whole), _lane(source, lanes, 7, at, stride, whole),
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
    done = 0
    while done + LANES <= in_all_lanes:
        keep_rolled()
        store_first(LANES, tile, first + done, _square(source, lanes, skip + done, stride, True))
        done += LANES
    while done < count:
        keep_rolled()
        store_first(LANES, tile, first + done, _square(source, lanes, skip + done, stride, False))
        done += LANES


@helper
def prefetch_upcoming(source: Floats, lanes: Ints, begin: int, end: int) -> None:
    """Asks for the floats from `begin` to `end` after each lane's UPCOMING position."""
    for at in range(begin, end, LANES):
        keep_rolled()
        for lane in range(LANES):
            prefetch(source, lanes[UPCOMING, lane] + at)


@helper
def _write_lane(out: Floats, lanes: Ints, lane: int, skip: int, values: Vector) -> Vector:
    """Writes one lane's values to `out`. Returns zeros, or NaN where a value is not finite."""
    position = lanes[BEGIN, lane] + skip
    prefetch(out, lanes[UPCOMING, lane] + skip)
    store_some(out, position, lanes[END, lane] - position, values + splat(0.0))  # never -0.0
    return values - values


@helper
def write_tile(tile: Floats, slots: Ints, lanes: Ints, out: Floats) -> bool:
    """Writes the tile's rows `slots` to each lane's place in `out`. Tells if all are finite.

    `slots` is padded to a multiple of LANES.
    """
    poison = splat(0.0)
    for at in range(0, len(slots), LANES):
        keep_rolled()
        a, b, c, d, e, f, g, h = transpose((
            load(tile, slots[at]), load(tile, slots[at + 1]),
            load(tile, slots[at + 2]), load(tile, slots[at + 3]),
            load(tile, slots[at + 4]), load(tile, slots[at + 5]),
            load(tile, slots[at + 6]), load(tile, slots[at + 7]),
        ))  # fmt: skip
        poison = poison + (
            _write_lane(out, lanes, 0, at, a) + _write_lane(out, lanes, 1, at, b)
            + _write_lane(out, lanes, 2, at, c) + _write_lane(out, lanes, 3, at, d)
            + _write_lane(out, lanes, 4, at, e) + _write_lane(out, lanes, 5, at, f)
            + _write_lane(out, lanes, 6, at, g) + _write_lane(out, lanes, 7, at, h)
        )  # fmt: skip
    return total(poison) == 0


@helper
def aim_at_rows(lanes: Ints, rows: Ints, first: int, width: int) -> None:
    """Points the lanes at `rows[first:]` of an array `width` wide. Spare lanes are left empty."""
    for lane in range(LANES):
        used = first + lane < len(rows)
        lanes[BEGIN, lane] = rows[first + lane] * width if used else 0
        lanes[UPCOMING, lane] = rows[min(first + lane + LANES, len(rows) - 1)] * width
        lanes[END, lane] = lanes[BEGIN, lane] + width if used else 0
