"""A path as points, for drawing."""

from math import comb

import numpy as np

from sigcli.arrays import Floats
from sigcli.options.recipe import Recipe
from sigcli.paths.increments import Stream, base_step, build_paths, first_points, reset_steps

_POINTS_ON_CURVES = 4000  # in all; each piece gets at least four


def trace(stream: Stream, recipe: Recipe) -> Floats:
    """The points of the first series' path, with its basepoint and reset. Curves are sampled."""
    paths = build_paths(stream, recipe)
    pieces = paths.pieces[: paths.counts[0]]
    origin = first_points(recipe, stream.values[:1])
    moves = _sampled_steps(pieces)
    if recipe.time_aug == "unit":
        moves[:, 0] /= moves[:, 0].sum() or 1
    points = np.cumsum(np.concatenate([origin, moves]), axis=0)
    before = origin - base_step(origin, recipe.reset)[0] if recipe.basepoint else origin[:0]
    after = (
        points[-1] + np.cumsum(reset_steps(points[-1:])[0], axis=0) if recipe.reset else origin[:0]
    )
    return np.concatenate([before, points, after])


def _sampled_steps(pieces: Floats) -> Floats:
    count, degree, channels = pieces.shape
    samples = 1 if degree == 1 else max(_POINTS_ON_CURVES // max(count, 1), 4)
    s = np.linspace(0, 1, samples + 1)[:, None]
    j = np.arange(1, degree + 1)
    bernstein = np.array([comb(degree, k) for k in j]) * s**j * (1 - s) ** (degree - j)
    return (np.diff(bernstein, axis=0) @ pieces.cumsum(axis=1)).reshape(-1, channels)
