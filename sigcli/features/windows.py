"""Which rows each trailing window holds."""

import math
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from sigcli.arrays import Array, Ints, offsets_of, owners, ranks, spans
from sigcli.kernels.cutting import first_rows_from
from sigcli.options.recipe import Recipe
from sigcli.paths.increments import Stream


class Windows(NamedTuple):
    """Stretches of a stream, each with its series and its first and last rows."""

    series: Ints
    first: Ints
    last: Ints

    @property
    def sizes(self) -> Ints:
        return self.last - self.first + 1

    def select(self, chosen: Array | slice) -> Self:
        return type(self)(*(column[chosen] for column in self))


def whole_series(stream: Stream) -> Windows:
    return Windows(np.arange(len(stream.sizes)), stream.offsets[:-1], stream.offsets[1:] - 1)


def trailing_windows(
    stream: Stream, recipe: Recipe, span: Fraction | None, passed: Ints | int = 0
) -> Windows:
    """The windows of each series. `span` is in ticks; `passed` counts rows before the stream's."""
    skipped = np.broadcast_to(
        (recipe.rolling or 1) - 1 + -passed % recipe.stride, stream.sizes.shape
    )
    counts = np.maximum(-((skipped - stream.sizes) // recipe.stride), 0)
    series = owners(counts)
    last = (stream.offsets[:-1] + skipped)[series] + ranks(counts) * recipe.stride
    if recipe.rolling is not None:
        first = last - recipe.rolling + 1
    elif span is not None:
        first = _first_rows_within(stream, span)[last]
    else:
        first = stream.offsets[series]
    return Windows(series, first, last)


def as_series(stream: Stream, windows: Windows) -> Stream:
    """A copy of each window's rows, as a series of its own."""
    rows = spans(windows.first, windows.sizes)
    return Stream(
        stream.times[rows], stream.values[rows], offsets_of(windows.sizes), stream.ticks_per_unit
    )


def _first_rows_within(stream: Stream, span: Fraction) -> Ints:
    times = stream.times
    if times.dtype == float:  # 0.4 - 0.3 is more than 0.1 in floats, though not to the user.
        earliest = times - float(span) - 2 * np.spacing(np.maximum(abs(times), float(span)))
    else:
        limits = np.iinfo(np.int64)
        reach = min(math.floor(span), limits.max)
        earliest = np.maximum(times, limits.min + reach) - reach
    first = np.empty(len(times), np.int64)
    first_rows_from(times, stream.offsets, earliest, first)
    return first
