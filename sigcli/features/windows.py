"""Which rows each window holds. A window is what one row of output describes."""

import math
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from sigcli.arrays import Array, Ints, owners, ranks
from sigcli.errors import UsageError, quoted
from sigcli.kernels.cutting import first_rows_from
from sigcli.options.computed import WindowSpec
from sigcli.options.fitted import TimeType
from sigcli.options.quantities import parse_span
from sigcli.paths.stream import Stream
from sigcli.reading.clock import Clock


class Windows(NamedTuple):
    """Runs of a stream's rows, each with its series and its first and last rows."""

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
    stream: Stream, spec: WindowSpec, clock: Clock, passed: Ints | int = 0
) -> Windows:
    """The windows of each series. `passed` counts the rows that came before the stream's."""
    skipped = np.broadcast_to((spec.rolling or 1) - 1 + -passed % spec.stride, stream.sizes.shape)
    counts = np.maximum(-((skipped - stream.sizes) // spec.stride), 0)
    series = owners(counts)
    last = (stream.offsets[:-1] + skipped)[series] + ranks(counts) * spec.stride
    if spec.rolling is not None:
        first = last - spec.rolling + 1
    elif (span := span_in_ticks(spec, clock)) is not None:
        first = _first_rows_within(stream, span)[last]
    else:
        first = stream.offsets[series]
    return Windows(series, first, last)


def span_in_ticks(spec: WindowSpec, clock: Clock) -> Fraction | None:
    if spec.rolling_span is None:
        return None
    return parse_span(spec.rolling_span, "--rolling-span")[0] * int(clock.ticks_per("s"))


def check_span_fits(spec: WindowSpec, times: TimeType | None) -> None:
    """Dates need a span with a unit, and numbers one without."""
    if spec.rolling_span is None or times is None:
        return
    _, has_unit = parse_span(spec.rolling_span, "--rolling-span")
    if has_unit != (times == "dates"):
        advice = "give a plain number" if has_unit else "give a unit: 90s, 15min, 12h, 30d"
        raise UsageError(
            f"--rolling-span {quoted(spec.rolling_span)} does not fit the times. "
            f"They are {times}, so {advice}."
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
