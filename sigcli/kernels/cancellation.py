"""Tells for which paths the shuffle identities would lose words to cancellation.

S(yx) = S(x) S(y) - S(xy) is right only to the rounding of its terms. That is harmless unless S(yx)
is far smaller than they are, which happens in two ways: the channels take turns, so that some words
are exactly 0, or several channels never turn back, so that the words span many magnitudes.

The tests stop as soon as they can, which on a noisy path is after a few increments.
"""

from typing import NamedTuple

from sigcli.arrays import Floats
from sigcli.kernels.native import helper
from sigcli.kernels.simd import LANES, float_at, keep_rolled, load, maximum, minimum, splat, store

_GLANCED_INCREMENTS = 12


class Polygon(NamedTuple):
    """A path's place in a row-major array, counted in floats."""

    begin: int
    increments: int
    channels: int
    stride: int  # 0 if the array holds increments, `channels` if it holds points


@helper
def would_cancel(source: Floats, path: Polygon, depth: int) -> bool:
    return _has_two_monotone_channels(source, path) or not _has_every_order(source, path, depth)


@helper
def are_plainly_safe(increments: Floats, count: int, channels: int, spare: Floats) -> bool:
    """True only if no path of a tile would cancel, by a glance at its first `count` increments.

    That is so if all channels move at once, and all but one turn back. Overwrites a row of `spare`.
    """
    zero = splat(0.0)
    least_move = least_turn = next_turn = splat(1.0)
    for channel in range(channels):
        lowest = highest = x = load(increments, channel)
        for index in range(1, min(count, _GLANCED_INCREMENTS)):
            keep_rolled()
            later = load(increments, index * channels + channel)
            lowest, highest = minimum(later, lowest), maximum(later, highest)
        turn = minimum(highest, zero - lowest)
        next_turn = minimum(maximum(turn, least_turn), next_turn)
        least_move, least_turn = minimum(x * x, least_move), minimum(turn, least_turn)
    store(spare, len(spare) - 1, minimum(least_move, next_turn))
    is_safe = True
    for lane in range(LANES):
        is_safe &= spare[len(spare) - 1, lane] > 0
    return is_safe


@helper
def _increment(source: Floats, path: Polygon, index: int, channel: int) -> float:
    at = path.begin + index * path.channels + channel
    value = float_at(source, at)
    return float_at(source, at + path.stride) - value if path.stride else value


@helper
def _has_two_monotone_channels(source: Floats, path: Polygon) -> bool:
    """From the last channel down, so that the first, which is often time, is seldom scanned."""
    found, channel = 0, path.channels - 1
    while found < 2 and found + channel >= 1:
        lowest = highest = 0.0
        index = 0
        while index < path.increments and (lowest == 0 or highest == 0):
            increment = _increment(source, path, index, channel)
            lowest, highest = min(lowest, increment), max(highest, increment)
            index += 1
        found += (lowest == 0) != (highest == 0)
        channel -= 1
    return found >= 2


@helper
def _next_move(source: Floats, path: Polygon, index: int, channel: int) -> int:
    while index < path.increments and _increment(source, path, index, channel) == 0:
        index += 1
    return index


@helper
def _has_every_order(source: Floats, path: Polygon, depth: int) -> bool:
    """Whether `depth` rounds follow one another, in each of which every channel moves.

    A round may begin on the increment that ends the last. Channels that never move do not count:
    their words come out as 0 on either route.
    """
    begin = 0
    for _ in range(depth):
        end = begin
        for channel in range(path.channels):
            move = _next_move(source, path, begin, channel)
            if move < path.increments:
                end = max(end, move)
            elif begin > 0 and _next_move(source, path, 0, channel) < begin:
                return False
        if end == begin:
            break
        begin = end
    return True
