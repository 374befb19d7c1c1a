"""Interpolating splines with not-a-knot ends, as Bezier pieces."""

from typing import NamedTuple

from sigcli.arrays import Floats, Ints
from sigcli.kernels.native import helper, kernel


class SplineSpace(NamedTuple):
    """Scratch memory for fitting a path of n points and c channels, at degree k."""

    sites: Floats  # (n,)
    knots: Floats  # (n + k + 1,)
    band: Floats  # (n, 2 k + 1): the collocation matrix, with its diagonal in column k
    coefficients: Floats  # (n, c)
    row: Floats  # (k + 1,)


@kernel
def fit_splines(
    increments: Floats,
    clock: Floats,
    paths: Ints,
    space: SplineSpace,
    pieces: Floats,
    piece_clock: Floats,
) -> None:
    """Fits a spline through each path, a column (start, count, first piece) of `paths`.

    `increments` is (increments, channels), and `clock` holds the time at the end of each. A path
    too short for the degree gets the highest that it can.

    Overwrites `pieces`, (pieces, degree, channels), with the increments of the control polygons,
    and `piece_clock` with the time at the end of each piece. Overwrites `space` too.
    """
    for path in range(paths.shape[1]):
        start, points, piece = paths[0, path], paths[1, path] + 1, paths[2, path]
        degree = min(pieces.shape[1], points - 1)
        if degree == 0:
            continue
        space.sites[0] = 0.0
        for channel in range(increments.shape[1]):
            space.coefficients[0, channel] = 0.0
        for i in range(1, points):
            space.sites[i] = clock[start + i - 1]
            for channel in range(increments.shape[1]):
                increment = increments[start + i - 1, channel]
                space.coefficients[i, channel] = space.coefficients[i - 1, channel] + increment
        _place_knots(space, points, degree)
        _collocate(space, points, degree)
        _solve(space, points, degree)
        _differentiate(space, points, degree)
        for span in range(degree, points):
            _control_increments(space, span, degree, pieces[piece + span - degree])
            piece_clock[piece + span - degree] = space.knots[span + 1]


@helper
def _place_knots(space: SplineSpace, points: int, degree: int) -> None:
    """Inner knots lie on the sites for an odd degree, and midway between them for an even one."""
    sites, knots = space.sites, space.knots
    for i in range(degree + 1):
        knots[i], knots[points + i] = sites[0], sites[points - 1]
    for i in range(degree + 1, points):
        knots[i] = (sites[i - degree // 2 - 1] + sites[i - (degree + 1) // 2]) / 2


@helper
def _raise_order(basis: Floats, order: int, knots: Floats, span: int, at: float) -> None:
    """One step of the recurrence of Cox and de Boor, on the B-splines that cover a span."""
    carried = 0.0
    for j in range(order):
        after, before = knots[span + 1 + j] - at, at - knots[span + 1 + j - order]
        share = basis[j] / (after + before)
        basis[j], carried = carried + after * share, before * share
    basis[order] = carried


@helper
def _collocate(space: SplineSpace, points: int, degree: int) -> None:
    """Fills `space.band` with the values of the B-splines at each site."""
    knots, basis = space.knots, space.row
    span = degree
    for i in range(points):
        site = space.sites[i]
        while span < points - 1 and site >= knots[span + 1]:
            span += 1
        basis[0] = 1.0
        for order in range(1, degree + 1):
            _raise_order(basis, order, knots, span, site)
        for column in range(2 * degree + 1):
            j = column + i - span
            space.band[i, column] = basis[j] if 0 <= j <= degree else 0.0


@helper
def _solve(space: SplineSpace, points: int, degree: int) -> None:
    """Turns the points in `space.coefficients` into B-spline coefficients, by Gaussian elimination.

    The matrix is totally positive, so it needs no pivoting.
    """
    band, values = space.band, space.coefficients
    for i in range(points):
        reach = min(degree, points - 1 - i)
        band[i, degree] = 1 / band[i, degree]
        for below in range(1, reach + 1):
            factor = band[i + below, degree - below] * band[i, degree]
            if factor != 0:
                for j in range(1, reach + 1):
                    band[i + below, degree - below + j] -= factor * band[i, degree + j]
                for channel in range(values.shape[1]):
                    values[i + below, channel] -= factor * values[i, channel]
    for i in range(points - 1, -1, -1):
        for channel in range(values.shape[1]):
            value = values[i, channel]
            for j in range(1, min(degree, points - 1 - i) + 1):
                value -= band[i, degree + j] * values[i + j, channel]
            values[i, channel] = value * band[i, degree]


@helper
def _differentiate(space: SplineSpace, points: int, degree: int) -> None:
    """Replaces the B-spline coefficients, from the second on, with those of the derivative."""
    values = space.coefficients
    for i in range(points - 1, 0, -1):
        factor = degree / (space.knots[i + degree] - space.knots[i])
        for channel in range(values.shape[1]):
            values[i, channel] = (values[i, channel] - values[i - 1, channel]) * factor


@helper
def _control_increments(space: SplineSpace, span: int, degree: int, out: Floats) -> None:
    """Overwrites `out` with the increments of the control polygon on one knot span.

    They are multiples of the derivative's Bezier points, which are its blossom at the span's ends.
    """
    knots, weights = space.knots, space.row
    begin, end = knots[span], knots[span + 1]
    for point in range(degree):
        weights[0] = (end - begin) / len(out)
        for order in range(1, degree):
            _raise_order(weights, order, knots, span, end if order <= point else begin)
        for channel in range(out.shape[1]):
            increment = 0.0
            for j in range(degree):
                increment += weights[j] * space.coefficients[span - degree + 1 + j, channel]
            out[point, channel] = increment
    for count in range(degree, len(out)):  # Raises the degree, which leaves the curve as it is.
        for channel in range(out.shape[1]):
            out[count, channel] = out[count - 1, channel]
            for j in range(count - 1, 0, -1):
                out[j, channel] += j / count * (out[j - 1, channel] - out[j, channel])
