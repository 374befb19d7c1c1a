"""Cuts paths at given times, and finds the rows at which windows begin and end."""

from typing import NamedTuple

from sigcli.arrays import Array, Floats, Ints
from sigcli.kernels.native import helper, kernel
from sigcli.kernels.simd import LANES, keep_rolled, load_some, store_some


class Timing(NamedTuple):
    """When pieces end: `early[piece]` units before the time `arrivals[piece]`, which is in ticks.

    Integer ticks lose no digits, however long ago a series began.
    """

    arrivals: Array
    early: Floats
    ticks_per_unit: float


class Cutting(NamedTuple):
    """Paths to be cut, which may overlap. Each array has an entry for each."""

    starts: Ints
    counts: Ints
    origins: Array  # the ticks at which it begins
    slack: Floats  # A piece that ends this near to a cut ends there: a jump at a cut is before it.
    parts: int


@kernel
def cut_evenly(pieces: Floats, timing: Timing, paths: Cutting, out: Floats, ends: Ints) -> None:
    """Cuts each path into `parts` of equal duration.

    `pieces` is (pieces, degree, channels), the increments of control polygons. Overwrites `out`
    with the cut pieces, and `ends[path * parts + part]` with where each part ends.
    """
    written = 0
    for path in range(len(paths.starts)):
        piece, stop = paths.starts[path], paths.starts[path] + paths.counts[path]
        origin = paths.origins[path]
        duration = _end_time(timing, stop - 1, origin) if stop > piece else 0.0
        began = done = 0.0  # when the current piece begins, and the share of it already written
        for part in range(paths.parts):
            cut = duration * (part + 1) / paths.parts
            beyond = _first_to_end_after(cut + paths.slack[path], timing, piece, stop, origin)
            if beyond > piece:
                _restrict(pieces[piece], done, 1.0, out[written])
                _copy_pieces(pieces, piece + 1, beyond, out, written + 1)
                began, done = _end_time(timing, beyond - 1, origin), 0.0
                piece, written = beyond, written + beyond - piece
            if piece < stop and cut > began:
                share = (cut - began) / (_end_time(timing, piece, origin) - began)
                _restrict(pieces[piece], done, share, out[written])
                done, written = share, written + 1
            ends[path * paths.parts + part] = written


@helper
def _end_time(timing: Timing, piece: int, origin: float) -> float:
    ticks = float(timing.arrivals[piece] - origin)
    unwrapped = ticks + 2.0**64 if ticks < 0 else ticks  # beyond the reach of int64
    return float(unwrapped / timing.ticks_per_unit - timing.early[piece])


@helper
def _first_to_end_after(time: float, timing: Timing, low: int, high: int, origin: float) -> int:
    """By bisection, among the pieces from `low` to `high`; `high` if none does."""
    if low == high or _end_time(timing, high - 1, origin) <= time:
        return high
    while low < high:
        middle = (low + high) >> 1
        is_before = _end_time(timing, middle, origin) <= time
        low, high = (middle + 1, high) if is_before else (low, middle)
    return low


@helper
def _copy_pieces(pieces: Floats, begin: int, end: int, out: Floats, written: int) -> None:
    width = pieces.shape[1] * pieces.shape[2]
    at, left = 0, (end - begin) * width
    while left > 0:
        keep_rolled()
        store_some(out, written * width + at, left, load_some(pieces, begin * width + at, left))
        at, left = at + LANES, left - LANES


@helper
def _restrict(increments: Floats, begin: float, end: float, out: Floats) -> None:
    """Overwrites `out` with the control increments of a piece from `begin` to `end`, within [0, 1].

    This is de Casteljau's algorithm, applied to the piece's derivative.
    """
    degree = len(increments)
    for channel in range(increments.shape[1]):
        for j in range(degree):
            out[j, channel] = increments[j, channel] * (end - begin)
        if end < 1:
            for stage in range(1, degree):
                for j in range(degree - 1, stage - 1, -1):
                    out[j, channel] = out[j - 1, channel] + end * (
                        out[j, channel] - out[j - 1, channel]
                    )
        if begin > 0:
            for stage in range(1, degree):
                for j in range(degree - stage):
                    out[j, channel] += begin / end * (out[j + 1, channel] - out[j, channel])


@kernel
def search_times(
    times: Array, offsets: Ints, series: Ints, limits: Array, skips_equal: int, out: Ints
) -> None:
    """Overwrites `out[i]` with the first row of `series[i]` whose time is not before `limits[i]`.

    With `skips_equal`, it is the first that is later. If there is none, it is the series' end. The
    search goes on from the last answer, so it is quick where the limits rise within a series.
    """
    row = 0
    for i in range(len(series)):
        if i == 0 or series[i] != series[i - 1] or limits[i] < limits[i - 1]:
            row = offsets[series[i]]
        end = offsets[series[i] + 1]
        while row < end and (times[row] < limits[i] or (skips_equal and times[row] == limits[i])):
            row += 1
        out[i] = row


@kernel
def centre_windows(offsets: Ints, first_series: int, reach: int, stride: int, out: Ints) -> None:
    """Fills the columns (series, first row, last row) of `out`, from `first_series` on.

    A series' windows are centred on every `stride`-th row, and clipped at its ends. `out` must
    end with some series' last window.
    """
    series, done = first_series, 0
    while done < out.shape[1]:
        begin, end = offsets[series], offsets[series + 1]
        count = (end - begin + stride - 1) // stride
        owners, firsts, lasts = out[0, done:], out[1, done:], out[2, done:]
        for window in range(count):
            centre, owners[window] = begin + window * stride, series
            firsts[window], lasts[window] = max(centre - reach, begin), min(centre + reach, end - 1)
        series, done = series + 1, done + count
