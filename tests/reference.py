"""Slow and plain versions of what sigcli computes. Nothing here imports it."""

import math
from itertools import pairwise, product

import numpy as np
from numpy.polynomial import Polynomial
from scipy.interpolate import make_interp_spline


def all_words(channels, depth):
    return [w for n in range(1, depth + 1) for w in product(range(channels), repeat=n)]


def lyndon_words(channels, depth):
    return [w for w in all_words(channels, depth) if all(w < w[i:] for i in range(1, len(w)))]


def levels_of(flat, channels, depth, constant=1.0):
    cuts = np.cumsum([channels**n for n in range(1, depth)], dtype=int)
    return [np.array([constant]), *np.split(np.asarray(flat), cuts)]


def flat(levels):
    return np.concatenate(levels[1:]).astype(float)


def multiply(a, b):
    return [sum(np.outer(a[k], b[n - k]).ravel() for k in range(n + 1)) for n in range(len(a))]


def power_series(x, coefficients):
    """For a tensor without a constant term."""
    power = [np.ones(1), *(level * 0 for level in x[1:])]
    total = [level * 0 for level in x]
    for coefficient in coefficients:
        total = [sum_ + coefficient * level for sum_, level in zip(total, power, strict=True)]
        power = multiply(power, x)
    return total


def exponential(x):
    return power_series(x, [1 / math.factorial(n) for n in range(len(x))])


def logarithm(levels):
    coefficients = [0, *((-1) ** (n + 1) / n for n in range(1, len(levels)))]
    return power_series([np.zeros(1), *levels[1:]], coefficients)


def signature(points, depth):
    """The product of the exponentials of the steps, in long double."""
    points = np.asarray(points, np.longdouble)
    total = [np.ones(1), *(np.zeros(points.shape[1] ** n) for n in range(1, depth + 1))]
    for step in np.diff(points, axis=0):
        segment = [np.ones(1, np.longdouble)]
        for n in range(1, depth + 1):
            segment.append(np.outer(segment[-1], step).ravel() / n)
        total = multiply(total, segment)
    return total


def shuffles(u, v):
    if not u or not v:
        return [u + v]
    return [u[:1] + w for w in shuffles(u[1:], v)] + [v[:1] + w for w in shuffles(u, v[1:])]


def level_error(got, expected_levels):
    """The worst error, as a share of the largest term of its level."""
    channels, depth = len(expected_levels[1]), len(expected_levels) - 1
    pairs = zip(levels_of(got, channels, depth)[1:], expected_levels[1:], strict=True)
    return max(float(abs(a - b).max() / (abs(b).max() or 1)) for a, b in pairs)


def curve_signature(pieces, depth):
    """Of pieces that are each a polynomial on [-1, 1] for each channel."""
    words = all_words(len(pieces[0]), depth)
    value = dict.fromkeys(words, 0.0)
    for piece in pieces:
        # Bare coefficients, lowest power first: Polynomial's own arithmetic is far slower.
        running, slopes = {(): [1.0]}, [channel.deriv().coef for channel in piece]
        for word in words:
            integrand = np.convolve(running[word[:-1]], slopes[word[-1]])
            powers = np.arange(1, len(integrand) + 1)
            terms = integrand / powers
            running[word] = np.append(value[word] - terms @ (-1.0) ** powers, terms)
            value[word] = running[word].sum()
    return levels_of(list(value.values()), len(pieces[0]), depth)


def corners(times, values, path="linear", hold=0.5, lead_lag=False, cumsum=False, **_):
    """Rows of (time, values), between which the path is straight; or a spline's samples."""
    values = np.cumsum(values, axis=0) if cumsum else values
    points = np.column_stack([times, values]).astype(float)
    if lead_lag:
        twice = np.repeat(points, 2, axis=0)
        lag, lead = twice[:-1], twice[1:]
        points = np.column_stack([(lag[:, 0] + lead[:, 0]) / 2, lag[:, 1:], lead[:, 1:]])
    if path in ("step", "hold"):
        rest, joined = 1 if path == "step" else hold, [points[0]]
        for before, after in pairwise(points):
            joined += [[before[0] + rest * (after[0] - before[0]), *before[1:]], after]
        points = np.array(joined)
    return points


def _straight_part(points, begin, end):
    """The corners from one time to another. A jump at a time is over by that time."""

    def at(time):
        last = np.flatnonzero(points[:, 0] <= time)[-1]
        if last == len(points) - 1:
            return last, points[last]
        share = (time - points[last, 0]) / (points[last + 1, 0] - points[last, 0])
        return last, points[last] + share * (points[last + 1] - points[last])

    first, start = (0, points[0]) if begin is None else at(begin)
    last, stop = at(end)
    return np.array([start, *points[first + 1 : last + 1], stop])


def _part(points, begin, end, depth, options):
    """The levels of a part's bare path, and its first and last points."""
    time_aug = options.get("time_aug", "unit")
    start_time = points[0, 0] if begin is None else begin
    unit = (end - start_time or 1) if time_aug == "unit" else 1

    def dressed(rows):
        rows = np.column_stack([(rows[:, 0] - start_time) / unit, rows[:, 1:]])
        rows = rows[:, 1:] if time_aug == "none" else rows
        return np.column_stack([rows, np.ones(len(rows))]) if options.get("reset") else rows

    if options.get("path") != "spline" or len(points) == 1:
        rows = dressed(_straight_part(points, begin, end))
        return signature(rows, depth), rows[0], rows[-1]
    degree = min(options.get("spline_degree", 3), len(points) - 1)
    spline = make_interp_spline(points[:, 0], points, k=degree)
    edges = sorted({start_time, end, *(t for t in spline.t if start_time < t < end)})
    nodes = np.cos(np.pi * np.arange(degree + 1) / degree)
    pieces = []
    for a, b in pairwise(edges):
        samples = dressed(spline((a + b) / 2 + nodes * (b - a) / 2))
        pieces.append([Polynomial.fit(nodes, y, degree, domain=[-1, 1]) for y in samples.T])
    return curve_signature(pieces, depth), *dressed(spline([start_time, end]))


def features(times, values, depth=3, dyadic=0, **options):
    """One row of features, for rows in time order without gaps."""
    points = corners(times, np.log(values) if options.get("log_values") else values, **options)
    row = [1.0] if options.get("constant") else []
    for parts in (2**level for level in range(dyadic + 1)):
        cuts = [None, *np.linspace(points[0, 0], points[-1, 0], parts + 1)[1:]]
        for begin, end in pairwise(cuts):
            levels, first, last = _part(points, begin, end, depth, options)
            visible = np.zeros(len(first))
            visible[-1] = options.get("reset", False)
            if options.get("basepoint"):
                levels = multiply(signature([visible, first], depth), levels)
            if options.get("reset"):
                levels = multiply(levels, signature([last, last - visible, 0 * last], depth))
            words = all_words(len(first), depth)
            value = dict(
                zip(
                    words, flat(logarithm(levels) if options.get("logsig") else levels), strict=True
                )
            )
            rescales = options.get("rescale") == "factorial"
            for word in lyndon_words(len(first), depth) if options.get("logsig") else words:
                row.append(value[word] * (math.factorial(len(word)) if rescales else 1))
    return np.array(row)
