"""Which rows each window holds. A window is what one row of output describes."""

import math
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from sigcli.arrays import Array, Flags, Ints, owners, ranks
from sigcli.errors import UsageError, quoted
from sigcli.kernels.cutting import first_rows_from
from sigcli.options.computed import WindowSpec
from sigcli.options.fitted import TimeType
from sigcli.options.quantities import parse_span
from sigcli.options.recipe import Recipe
from sigcli.paths.stream import Stream
from sigcli.reading.clock import Clock
from sigcli.report import WarningCounts
from sigcli.series.batch import SeriesBatch, series_name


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


def output_windows(
    batch: SeriesBatch,
    recipe: Recipe,
    clock: Clock,
    warning_counts: WarningCounts,
    rows_before: Ints | None = None,
) -> Windows:
    """The windows of a clean batch that get a row. `rows_before`: see `Continuation.rows`."""
    before = np.zeros_like(batch.sizes) if rows_before is None else np.maximum(rows_before - 1, 0)
    is_long_enough = long_enough(batch.keys, batch.sizes + before, recipe, warning_counts)
    if not recipe.windows.is_trailing:
        return whole_series(batch).select(is_long_enough)
    windows = trailing_windows(batch, recipe.windows, clock, before)
    is_wanted = windows.sizes + before[windows.series] >= recipe.rows.min_rows
    if rows_before is not None:  # The saved last row had its window in an earlier run.
        is_wanted &= (windows.sizes > 1) | (rows_before[windows.series] == 0)
    return windows.select(is_wanted)


def block_windows(
    batch: SeriesBatch, windows: Windows, block: Recipe, recipe: Recipe, clock: Clock
) -> tuple[Windows, Flags | None]:
    """A block's own windows for the same rows of output, and those that are short of its length."""
    if block.windows == recipe.windows:
        return windows, None
    own = looking_back(batch, windows.series, windows.last, block.windows, clock)
    return own, own.sizes < (block.windows.rolling or 1)


def long_enough(
    keys: list[pa.Array], sizes: Ints, recipe: Recipe, warning_counts: WarningCounts
) -> Flags:
    """Which series of so many rows can give any output. The others are counted."""
    fewest = max(recipe.rows.min_rows, recipe.windows.rolling or 1)
    if (is_short := sizes < fewest).any():
        sentence = f"Left out {{count}} with fewer than {fewest:,} rows, such as {{example}}."
        warning_counts.add(
            sentence, "series", is_short.sum(), series_name(keys, int(is_short.argmax()))
        )
    return ~is_short


def whole_series(series: Stream | SeriesBatch) -> Windows:
    return Windows(np.arange(len(series.sizes)), series.offsets[:-1], series.offsets[1:] - 1)


def trailing_windows(batch: SeriesBatch, spec: WindowSpec, clock: Clock, passed: Ints) -> Windows:
    """The windows of each series. `passed` counts the rows that came before the batch's."""
    skipped = (spec.rolling or 1) - 1 + -passed % spec.stride
    counts = np.maximum(-((skipped - batch.sizes) // spec.stride), 0)
    series = owners(counts)
    last = (batch.offsets[:-1] + skipped)[series] + ranks(counts) * spec.stride
    return looking_back(batch, series, last, spec, clock)


def looking_back(
    batch: SeriesBatch, series: Ints, last: Ints, spec: WindowSpec, clock: Clock
) -> Windows:
    """The windows that end at these rows, as far back as their series reach."""
    first = batch.offsets[series]
    if spec.rolling is not None:
        first = np.maximum(last - spec.rolling + 1, first)
    elif (span := span_in_ticks(spec, clock)) is not None:
        first = _first_rows_within(batch, span)[last]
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


def _first_rows_within(batch: SeriesBatch, span: Fraction) -> Ints:
    times = batch.times
    if times.dtype == float:  # 0.4 - 0.3 is more than 0.1 in floats, though not to the user.
        earliest = times - float(span) - 2 * np.spacing(np.maximum(abs(times), float(span)))
    else:
        limits = np.iinfo(np.int64)
        reach = min(math.floor(span), limits.max)
        earliest = np.maximum(times, limits.min + reach) - reach
    first = np.empty(len(times), np.int64)
    first_rows_from(times, batch.offsets, earliest, first)
    return first
