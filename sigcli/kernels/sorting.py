"""Sorts each lane of a tile by Batcher's bitonic network, whose comparisons need no branch.

Loads and stores cost more than comparisons, so a pass takes eight rows through three stages.
"""

import math

from sigcli.arrays import Floats
from sigcli.kernels.native import helper
from sigcli.kernels.simd import Vector, keep_rolled, load, maximum, minimum, splat, store

_UNLIMITED = 2**63 - 1
Four = tuple[Vector, Vector, Vector, Vector]


@helper
def sort_lanes(tile: Floats, count: int) -> None:
    """Sorts the first `count` rows. Overwrites the next, which stands in for all beyond them."""
    store(tile, count, splat(math.inf))
    size = 8  # of the runs that are being merged from their sorted halves
    while size == 8 or size < 2 * count:
        stride = size // 8
        _pass(tile, count, stride, True)
        while stride > 1:
            stride = max(stride // 8, 1)  # A stage that comes twice changes nothing.
            _pass(tile, count, stride, False)
        size *= 2


@helper
def _pass(tile: Floats, count: int, stride: int, begins_merge: bool) -> None:
    """Sorts bitonic groups of eight rows, `stride` apart. A merge mirrors its upper half first."""
    low = 0
    while low < count:
        keep_rolled()
        high = (low ^ (stride - 1) if begins_merge else low) + 4 * stride
        if high + 3 * stride < count:  # With a constant, the compiler drops the clipping of rows.
            _sort_eight(tile, _UNLIMITED, low, high, stride, begins_merge)
        else:
            _sort_eight(tile, count, low, high, stride, begins_merge)
        low += 1 if (low + 1) & (stride - 1) else 1 + 7 * stride


@helper
def _sort_eight(
    tile: Floats, count: int, low: int, high: int, stride: int, begins_merge: bool
) -> None:
    a, b, c, d = _load_four(tile, count, low, stride)
    e, f, g, h = _load_four(tile, count, high, stride)
    if begins_merge:
        if stride == 1:  # No earlier merge has sorted the halves.
            a, b, c, d = _sorted_four(a, b, c, d)
            e, f, g, h = _sorted_four(e, f, g, h)
        e, f, g, h = h, g, f, e
    (a, e), (b, f) = _ordered(a, e), _ordered(b, f)
    (c, g), (d, h) = _ordered(c, g), _ordered(d, h)
    _store_four(tile, count, low, stride, _sorted_bitonic(a, b, c, d))
    _store_four(tile, count, high, stride, _sorted_bitonic(e, f, g, h))


@helper
def _ordered(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    return minimum(a, b), maximum(b, a)


@helper
def _sorted_four(a: Vector, b: Vector, c: Vector, d: Vector) -> Four:
    (a, b), (d, c) = _ordered(a, b), _ordered(c, d)
    return _sorted_bitonic(a, b, c, d)


@helper
def _sorted_bitonic(a: Vector, b: Vector, c: Vector, d: Vector) -> Four:
    (a, c), (b, d) = _ordered(a, c), _ordered(b, d)
    (a, b), (c, d) = _ordered(a, b), _ordered(c, d)
    return a, b, c, d


@helper
def _load_four(tile: Floats, count: int, row: int, stride: int) -> Four:
    return (
        load(tile, min(row, count)),
        load(tile, min(row + stride, count)),
        load(tile, min(row + 2 * stride, count)),
        load(tile, min(row + 3 * stride, count)),
    )


@helper
def _store_four(tile: Floats, count: int, row: int, stride: int, vectors: Four) -> None:
    store(tile, min(row, count), vectors[0])
    store(tile, min(row + stride, count), vectors[1])
    store(tile, min(row + 2 * stride, count), vectors[2])
    store(tile, min(row + 3 * stride, count), vectors[3])
