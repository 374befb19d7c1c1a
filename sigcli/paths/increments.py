"""Joins the rows of each series into a path."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sigcli.arrays import Array, Floats, Ints, offsets_of
from sigcli.kernels.cutting import cut_evenly
from sigcli.kernels.splines import SplineSpace, fit_splines
from sigcli.kernels.stepping import linear_increments
from sigcli.options.recipe import Recipe


@dataclass(frozen=True)
class Stream:
    """Series of rows in time order, without gaps."""

    times: Array  # integer ticks, or floats
    values: Floats  # (rows, channels)
    offsets: Ints
    ticks_per_unit: float  # of the time channel

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    def elapsed(self, earlier: Array, later: Array) -> Floats:
        """Differences of times, taken before integers lose digits as floats."""
        ticks = later - earlier
        exact = ticks.view(np.uint64) if ticks.dtype == np.int64 else ticks
        return np.divide(exact, self.ticks_per_unit, dtype=np.float64)


@dataclass(frozen=True)
class Paths:
    """Path i is `pieces[starts[i]:][:counts[i]]`. A piece is the steps of its control polygon."""

    pieces: Floats  # (pieces, degree, channels); of degree 1, a piece is one straight step
    starts: Ints
    counts: Ints
    clock: Floats | None = None  # when each piece ends, from its path's start

    @property
    def steps(self) -> Floats:
        """The pieces as the kernels take them."""
        _, degree, channels = self.pieces.shape
        return self.pieces.reshape(-1, degree * channels)


def step_shares(recipe: Recipe) -> Floats:
    """For each step between two rows: its share of the time, and of each copy's change."""
    shares = np.array([[0.5, 0, 1], [0.5, 1, 0]] if recipe.lead_lag else [[1.0, 1.0]])
    if recipe.path in ("step", "hold"):
        rest = 1.0 if recipe.path == "step" else recipe.hold
        shares = np.repeat(shares, 2, axis=0)
        shares[0::2, 0] *= rest
        shares[0::2, 1:] = 0
        shares[1::2, 0] *= 1 - rest
    return shares


def path_channels(recipe: Recipe, values: int) -> int:
    return recipe.has_time_channel + values * (1 + recipe.lead_lag) + recipe.reset


def first_points(recipe: Recipe, first_rows: Floats) -> Floats:
    """Where the paths begin that begin with these rows."""
    count = len(first_rows)
    time, visible = (
        np.zeros((count, int(recipe.has_time_channel))),
        np.ones((count, int(recipe.reset))),
    )
    return np.hstack([time, *[first_rows] * (1 + recipe.lead_lag), visible])


def base_step(origins: Floats, has_visibility: bool) -> Floats:
    """From the origin to each first point, in sight all along, as (paths, 1, channels)."""
    steps = origins[:, None].copy()
    if has_visibility:
        steps[:, :, -1] = 0
    return steps


def reset_steps(ends: Floats) -> Floats:
    """From each last point: out of sight, then to the origin, as (paths, 2, channels)."""
    steps = np.zeros((len(ends), 2, ends.shape[1]))
    steps[:, 0, -1], steps[:, 1, :-1] = -1, -ends[:, :-1]
    return steps


def build_paths(stream: Stream, recipe: Recipe) -> Paths:
    """One path for each series, without its basepoint and reset."""
    shares = step_shares(recipe)
    gaps = stream.elapsed(stream.times[:-1], stream.times[1:])
    channels = path_channels(recipe, stream.values.shape[1])
    steps = np.empty((len(gaps), len(shares), channels))
    linear_increments(gaps, stream.values, recipe.cumsum, shares, recipe.has_time_channel, steps)
    clock = _clock(stream, gaps, shares) if recipe.dyadic or recipe.path == "spline" else None
    starts, counts = stream.offsets[:-1] * len(shares), (stream.sizes - 1) * len(shares)
    paths = Paths(steps.reshape(-1, 1, channels), starts, counts, clock)
    return _splines_through(paths, recipe) if recipe.path == "spline" else paths


def dyadic_parts(paths: Paths, stream: Stream, parts: int) -> Paths:
    """Each path cut into `parts` of equal duration."""
    assert paths.clock is not None
    first, last = stream.times[stream.offsets[:-1]], stream.times[stream.offsets[1:] - 1]
    # Times like 0.1 and 0.3 are rounded, and a jump that the user sees at a cut must be at it.
    size = (
        np.maximum(abs(first), abs(last)) if first.dtype == float else stream.elapsed(first, last)
    )
    pieces = np.empty((paths.counts.sum() + len(first) * parts, *paths.pieces.shape[1:]))
    offsets = np.zeros(len(first) * parts + 1, np.int64)
    whole = np.stack([paths.starts, paths.counts])
    cut_evenly(paths.pieces, paths.clock, whole, 2 * np.spacing(size), parts, pieces, offsets[1:])
    return Paths(pieces, offsets[:-1], np.diff(offsets))


def _clock(stream: Stream, gaps: Floats, shares: Floats) -> Floats:
    began = np.repeat(stream.times[stream.offsets[:-1]], stream.sizes)
    arrivals = stream.elapsed(began, stream.times)[1:, None]
    still_to_go = np.cumsum(shares[::-1, 0])[::-1] - shares[:, 0]
    return np.ravel(arrivals - gaps[:, None] * still_to_go)


def _splines_through(straight: Paths, recipe: Recipe) -> Paths:
    assert straight.clock is not None
    degree, channels = recipe.spline_degree, straight.pieces.shape[2]
    counts = np.where(straight.counts > 0, np.maximum(straight.counts + 1 - degree, 1), 0)
    offsets = offsets_of(counts)
    points = int(straight.counts.max()) + 1
    shapes: tuple[int | tuple[int, int], ...] = (
        points,
        points + degree + 1,
        (points, 2 * degree + 1),
        (points, channels),
        degree + 1,
    )
    space = SplineSpace(*(np.empty(shape) for shape in shapes))
    pieces, clock = np.empty((offsets[-1], degree, channels)), np.empty(offsets[-1])
    paths = np.stack([straight.starts, straight.counts, offsets[:-1]])
    fit_splines(straight.steps, straight.clock, paths, space, pieces, clock)
    if recipe.has_time_channel:  # Time is linear in itself; the fit only adds rounding.
        durations = np.diff(clock, prepend=0.0)
        firsts = offsets[:-1][counts > 0]
        durations[firsts] = clock[firsts]
        pieces[:, :, 0] = durations[:, None] / degree
    return Paths(pieces, offsets[:-1], counts, clock)
