"""Cuts paths at given times, and finds where windows of time begin."""

from sigcli.arrays import Array, Floats, Ints
from sigcli.kernels.native import helper, kernel


@kernel
def cut_evenly(
    pieces: Floats, clock: Floats, paths: Ints, slack: Floats, parts: int, out: Floats, ends: Ints
) -> None:
    """Cuts each path, a column (start, count) of `paths`, into `parts` of equal duration.

    `pieces` is (pieces, degree, channels), the increments of control polygons, and `clock` has the
    times at which pieces end. A piece that ends within the path's `slack` of a cut ends there: a
    jump at a cut is before it.

    Overwrites `out` with the cut pieces, and `ends[path * parts + part]` with where each part ends.
    """
    written = 0
    for path in range(paths.shape[1]):
        piece, stop = paths[0, path], paths[0, path] + paths[1, path]
        duration = clock[stop - 1] if stop > piece else 0.0
        began = done = 0.0  # when the current piece begins, and the share of it already written
        for part in range(parts):
            cut = duration * (part + 1) / parts
            while piece < stop and clock[piece] <= cut + slack[path]:
                _restrict(pieces[piece], done, 1.0, out[written])
                began, done = clock[piece], 0.0
                piece, written = piece + 1, written + 1
            if piece < stop and cut > began:
                share = (cut - began) / (clock[piece] - began)
                _restrict(pieces[piece], done, share, out[written])
                done, written = share, written + 1
            ends[path * parts + part] = written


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
