"""batch -> features: the one function behind the command line, Python, `tune` and Dask."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from sigcli.algebra.segment_tree import SegmentTree
from sigcli.algebra.signatures import SHORTEST_SPLIT
from sigcli.arrays import Flags, Floats, Ints, cut_by_weight
from sigcli.arrow import take
from sigcli.errors import DataError, UsageError, quoted
from sigcli.features.feature_set import FeatureSet
from sigcli.features.finishing import Finisher
from sigcli.features.windows import Windows, as_series, trailing_windows, whole_series
from sigcli.kernels.simd import LANES
from sigcli.options.quantities import parse_span
from sigcli.paths.increments import Stream, build_paths, dyadic_parts, step_shares
from sigcli.paths.transforms import stream_of
from sigcli.reading.clock import Layout
from sigcli.report import WarningCounts
from sigcli.series.batch import SeriesBatch, series_name
from sigcli.series.gaps import Filled, without_gaps
from sigcli.series.ordering import in_time_order
from sigcli.writing.table import FeatureRows

Task = Callable[[], FeatureRows | WarningCounts]

TASKS_AHEAD = 4  # for each thread, so that all keep busy while a row group is written
_TASK_FLOATS = 1 << 19  # 4 MB of steps and features
_SMALLEST_LEAF = 16


class Past(NamedTuple):
    """What came before each series of a batch, in earlier runs."""

    signatures: Floats
    first_rows: Floats
    rows: Ints  # Where this is not 0, the last of them is the series' first row in the batch.


class Extractor:
    def __init__(self, layout: Layout, features: FeatureSet, threads: int) -> None:
        self.layout, self.features, self.threads = layout, features, threads
        self._recipe, self._algebra = layout.recipe, features.algebra
        self._finisher = Finisher(features)
        self._span = span_in_ticks(layout)
        self._steps_per_row = len(step_shares(self._recipe))
        self._busy: set[int] = set()

    def tasks(self, batches: Iterable[SeriesBatch]) -> Iterator[Task]:
        """Pieces of work for any thread. Their results, in order, are the batches' rows."""
        for group in self.groups(batches):
            if self._recipe.is_trailing:
                warning_counts = WarningCounts()
                filled = self.cleaned(group, warning_counts)
                yield just(warning_counts)
                yield from self.window_tasks(filled, stream_of(filled.batch, self.layout), None)
            else:
                yield partial(self._whole_series, group)
                if len(group.times) > _TASK_FLOATS:  # Long series must not pile up in the queue.
                    yield from [just(WarningCounts())] * (TASKS_AHEAD - 1)

    def groups(self, batches: Iterable[SeriesBatch]) -> Iterator[SeriesBatch]:
        return (batch.slice(*cut) for batch in batches for cut in self.cuts(batch.sizes))

    def cuts(self, sizes: Ints) -> list[tuple[int, int]]:
        """Groups paths of so many rows into tasks that stay in cache, yet fill the lanes."""
        steps = sizes * self._steps_per_row
        floats = steps * len(self.features.letters) + max(self.features.count, self._algebra.size)
        in_lanes = np.minimum(floats, _TASK_FLOATS // LANES)
        weights = np.where(steps < SHORTEST_SPLIT, in_lanes, floats)
        return cut_by_weight(weights, _TASK_FLOATS, LANES)

    def cleaned(self, batch: SeriesBatch, warning_counts: WarningCounts) -> Filled:
        return without_gaps(
            in_time_order(batch, self.layout, warning_counts), self.layout, warning_counts
        )

    def signatures(self, stream: Stream) -> Floats:
        """Of each series' bare path, or of its smallest dyadic parts."""
        self._busy.add(id(stream))
        try:
            paths = build_paths(stream, self._recipe)
            if self._recipe.dyadic:
                paths = dyadic_parts(paths, stream, 2**self._recipe.dyadic)
            # A long series borrows the threads that have nothing else to do.
            is_long = paths.counts.max() >= SHORTEST_SPLIT
            threads = max(self.threads // len(self._busy), 1) if is_long else 1
            return self._algebra.signatures_from_increments(
                paths.steps, paths.starts, paths.counts, threads
            )
        finally:
            self._busy.discard(id(stream))

    def rows(
        self,
        batch: SeriesBatch,
        windows: Windows,
        signatures: Floats,
        first_rows: Floats,
        unobserved: Flags | None,
    ) -> FeatureRows:
        features, has_overflowed = self._finisher.features(signatures, first_rows, unobserved)
        if has_overflowed.any():
            wider = ", --dtype float64" if self._recipe.dtype == "float32" else ""
            raise DataError(
                "The features of "
                f"{series_name(batch.keys, windows.series[has_overflowed.argmax()])} overflow "
                f"to infinity. Try --standardize{wider} or a lower --depth."
            )
        labels = [take(key, windows.series) for key in batch.keys]
        if self._recipe.is_trailing:
            labels.append(self.layout.clock.column(batch.times[windows.last]))
        labels += [take(kept, windows.last) for kept in batch.kept]
        return FeatureRows(labels, features, unobserved is not None and bool(unobserved.any()))

    def long_enough(self, batch: SeriesBatch, sizes: Ints, warning_counts: WarningCounts) -> Flags:
        fewest = max(self._recipe.min_rows, self._recipe.rolling or 1)
        if (is_short := sizes < fewest).any():
            sentence = f"Left out {{count}} with fewer than {fewest:,} rows, such as {{example}}."
            warning_counts.add(
                sentence, "series", is_short.sum(), series_name(batch.keys, int(is_short.argmax()))
            )
        return ~is_short

    def window_tasks(self, filled: Filled, stream: Stream, past: Past | None) -> Iterator[Task]:
        before = np.zeros_like(stream.sizes) if past is None else np.maximum(past.rows - 1, 0)
        windows = trailing_windows(stream, self._recipe, self._span, before)
        is_wanted = windows.sizes + before[windows.series] >= self._recipe.min_rows
        if past is not None:
            is_wanted &= (windows.sizes > 1) | (past.rows[windows.series] == 0)
        windows = windows.select(is_wanted)
        warning_counts = WarningCounts()
        self.long_enough(filled.batch, stream.sizes + before, warning_counts)
        yield just(warning_counts)
        if len(windows.series) == 0:
            return
        # A spline and the cuts of dyadic parts depend on the whole window, so none is shared.
        is_shared = self._recipe.path != "spline" and not self._recipe.dyadic
        tree = self._tree(stream, windows) if is_shared else None
        for start, stop in self.cuts(np.ones_like(windows.last) if is_shared else windows.sizes):
            yield partial(
                self._windows, filled, stream, windows.select(slice(start, stop)), tree, past
            )

    def _whole_series(self, batch: SeriesBatch) -> FeatureRows | WarningCounts:
        warning_counts = WarningCounts()
        filled = self.cleaned(batch, warning_counts)
        stream = stream_of(filled.batch, self.layout)
        is_long_enough = self.long_enough(filled.batch, stream.sizes, warning_counts)
        if not is_long_enough.any():
            return warning_counts
        windows = whole_series(stream).select(is_long_enough)
        signatures = self.signatures(stream if is_long_enough.all() else as_series(stream, windows))
        rows = self.rows(
            filled.batch,
            windows,
            signatures,
            stream.values[windows.first],
            _unobserved(filled, windows),
        )
        rows.warning_counts, rows.progress = warning_counts, len(batch.times)
        return rows

    def _tree(self, stream: Stream, windows: Windows) -> SegmentTree:
        paths = build_paths(stream, self._recipe)
        leaf = max(_SMALLEST_LEAF, self._recipe.stride * self._steps_per_row)
        longest = int(windows.sizes.max()) * self._steps_per_row
        return SegmentTree(
            self._algebra, paths.steps, paths.starts, paths.counts, leaf, longest, self.threads
        )

    def _windows(
        self,
        filled: Filled,
        stream: Stream,
        windows: Windows,
        tree: SegmentTree | None,
        past: Past | None,
    ) -> FeatureRows:
        if tree is None:
            signatures = self.signatures(as_series(stream, windows))
        else:
            begins, ends = (
                (row - stream.offsets[windows.series]) * self._steps_per_row for row in windows[1:]
            )
            signatures = tree.signatures(windows.series, begins, ends)
        first_rows = stream.values[windows.first]
        if past is not None:
            signatures = self._algebra.chen_product(past.signatures[windows.series], signatures)
            first_rows = past.first_rows[windows.series]
        rows = self.rows(
            filled.batch, windows, signatures, first_rows, _unobserved(filled, windows)
        )
        rows.progress = len(first_rows) * self._recipe.stride
        return rows


def span_in_ticks(layout: Layout) -> Fraction | None:
    if (given := layout.recipe.rolling_span) is None:
        return None
    span, is_in_seconds = parse_span(given, "--rolling-span")
    if is_in_seconds != (layout.clock.unit is not None) and layout.has_rows:
        needed = (
            "numbers, so give a plain number"
            if is_in_seconds
            else "dates, so give a unit: 90s, 15min, 12h, 30d"
        )
        raise UsageError(
            f"--rolling-span {quoted(given)} does not fit the times. They are {needed}."
        )
    return span * int(layout.clock.ticks_per("s"))


def _unobserved(filled: Filled, windows: Windows) -> Flags | None:
    return (
        None
        if filled.first_seen is None
        else filled.first_seen[windows.series] > windows.last[:, None]
    )


def just(warning_counts: WarningCounts) -> Task:
    """Puts warning_counts in their place among the results."""
    return lambda: warning_counts
