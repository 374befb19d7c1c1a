"""A path as points, for drawing."""

from math import comb

import numpy as np

from sigcli.arrays import Floats
from sigcli.options.computed import FeatureSpec
from sigcli.paths.increments import PathBuilder
from sigcli.paths.stream import Stream

_POINTS_ON_CURVES = 4000  # in all; each piece gets at least four


def trace(stream: Stream, builder: PathBuilder, spec: FeatureSpec) -> Floats:
    """The points of the first series' path, with its basepoint and reset. Curves are sampled."""
    paths = builder.bare_paths(stream)
    first = builder.first_points(stream.values[:1])
    increments = _sampled_increments(paths.pieces[: paths.counts[0]])
    if spec.time_aug == "unit":
        time = builder.channels.index("time")
        increments[:, time] /= increments[:, time].sum() or 1
    points = np.cumsum(np.concatenate([first, increments]), axis=0)
    is_visible = builder.channels.roles == "visible"
    before = [first[0] * is_visible] if spec.basepoint else []
    after = [points[-1] * ~is_visible, np.zeros(len(is_visible))] if spec.reset else []
    return np.vstack([*before, points, *after])


def _sampled_increments(pieces: Floats) -> Floats:
    count, degree, channels = pieces.shape
    samples = 1 if degree == 1 else max(_POINTS_ON_CURVES // max(count, 1), 4)
    s = np.linspace(0, 1, samples + 1)[:, None]
    j = np.arange(1, degree + 1)
    bernstein = np.array([comb(degree, k) for k in j]) * s**j * (1 - s) ** (degree - j)
    return (np.diff(bernstein, axis=0) @ pieces.cumsum(axis=1)).reshape(-1, channels)
