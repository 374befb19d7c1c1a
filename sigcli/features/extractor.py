"""batch -> features: the one computation behind the command line, Python, `tune` and Dask.

It has two halves. `Extractor.prepare` does what a batch's windows share, and `PreparedBatch.rows`
computes any run of them. So a job can spread the windows of one long series over its threads.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sigcli.algebra.segment_tree import SegmentTree
from sigcli.arrays import Array, Flags, Floats, Ints
from sigcli.arrow import take
from sigcli.errors import DataError
from sigcli.features.feature_set import FeatureSet
from sigcli.features.finishing import Finisher
from sigcli.features.windows import Windows, trailing_windows, whole_series
from sigcli.options.recipe import Recipe
from sigcli.paths.increments import PathBuilder, dyadic_parts
from sigcli.paths.stream import Stream
from sigcli.paths.transforms import stream_of
from sigcli.reading.clock import Clock
from sigcli.report import WarningCounts
from sigcli.series.batch import SeriesBatch, series_name
from sigcli.series.gaps import CleanBatch

_SMALLEST_LEAF = 16


class FeatureRows(NamedTuple):
    """Some rows of the output."""

    labels: list[pa.Array]  # the IDs, the time of a window, the kept columns
    features: Array  # (rows, features); NaN for null
    has_nulls: bool


class Past(NamedTuple):
    """What came before each series of a batch, in earlier runs."""

    signatures: Floats  # of the bare paths so far
    first_rows: Floats  # transformed
    rows: Ints  # Where this is not 0, the last of them is the series' first row in the batch.


class Extractor:
    """Computes the features of one resolved and fitted recipe.

    Where a method takes `threads`, it passes the number on to the algebra. No bit depends on it.
    """

    def __init__(
        self, recipe: Recipe, clock: Clock, max_features: int, is_continued: bool = False
    ) -> None:
        self.recipe, self.clock = recipe, clock
        self.features = FeatureSet(recipe, max_features, is_continued)
        self.builder = PathBuilder(recipe.features, recipe.value_names)
        self._finisher = Finisher(self.features, self.builder)

    def prepare(
        self,
        clean: CleanBatch,
        warning_counts: WarningCounts,
        threads: int = 1,
        past: Past | None = None,
    ) -> "PreparedBatch":
        """Finds the windows that get a row of output, and builds what they share."""
        recipe, spec = self.recipe, self.recipe.features
        stream = stream_of(clean.batch, recipe, self.clock)
        before = np.zeros_like(stream.sizes) if past is None else np.maximum(past.rows - 1, 0)
        is_long_enough = self.long_enough(clean.batch.keys, stream.sizes + before, warning_counts)
        if not recipe.windows.is_trailing:
            windows = whole_series(stream).select(is_long_enough)
            return PreparedBatch(self, clean, stream, windows, None, past)
        windows = trailing_windows(stream, recipe.windows, self.clock, before)
        is_wanted = windows.sizes + before[windows.series] >= recipe.rows.min_rows
        if past is not None:  # The saved last row had its window in an earlier run.
            is_wanted &= (windows.sizes > 1) | (past.rows[windows.series] == 0)
        windows = windows.select(is_wanted)
        # A spline and the cuts of dyadic parts depend on the whole window, so none is shared.
        is_shared = spec.path != "spline" and not spec.dyadic and is_wanted.any()
        tree = self._segment_tree(stream, windows, threads) if is_shared else None
        return PreparedBatch(self, clean, stream, windows, tree, past)

    def bare_signatures(self, stream: Stream, threads: int = 1) -> Floats:
        """Signatures before unit time, basepoint and reset: (series * smallest parts, words)."""
        paths = self.builder.bare_paths(stream)
        if dyadic := self.recipe.features.dyadic:
            paths = dyadic_parts(paths, stream, 2**dyadic)
        return self.features.algebra.signatures_from_increments(
            paths.increments, paths.starts, paths.counts, threads
        )

    def finished_rows(
        self,
        batch: SeriesBatch,
        windows: Windows,
        signatures: Floats,
        first_rows: Floats,
        unobserved: Flags | None,
    ) -> FeatureRows:
        """The output for the windows' bare signatures. See `Finisher.features`."""
        features, has_overflowed = self._finisher.features(signatures, first_rows, unobserved)
        if has_overflowed.any():
            wider = ", --dtype float64" if self.recipe.features.dtype == "float32" else ""
            raise DataError(
                "The features of "
                f"{series_name(batch.keys, windows.series[has_overflowed.argmax()])} overflow "
                f"to infinity. Try --standardize{wider} or a lower --depth."
            )
        labels = [take(key, windows.series) for key in batch.keys]
        if self.recipe.windows.is_trailing:
            labels.append(self.clock.column(batch.times[windows.last]))
        labels += [take(kept, windows.last) for kept in batch.rows.kept]
        return FeatureRows(labels, features, unobserved is not None and bool(unobserved.any()))

    def long_enough(
        self, keys: list[pa.Array], sizes: Ints, warning_counts: WarningCounts
    ) -> Flags:
        """Which series of so many rows can give any output. The others are counted."""
        fewest = max(self.recipe.rows.min_rows, self.recipe.windows.rolling or 1)
        if (is_short := sizes < fewest).any():
            sentence = f"Left out {{count}} with fewer than {fewest:,} rows, such as {{example}}."
            example = series_name(keys, int(is_short.argmax()))
            warning_counts.add(sentence, "series", is_short.sum(), example)
        return ~is_short

    def working_floats(self, sizes: Ints) -> Ints:
        """About how many floats are held to compute one window of each of these sizes."""
        increments = sizes * self.builder.segments_per_row * len(self.builder.channels)
        return increments + max(self.features.count, self.features.algebra.size)

    def _segment_tree(self, stream: Stream, windows: Windows, threads: int) -> SegmentTree:
        paths, segments = self.builder.bare_paths(stream), self.builder.segments_per_row
        leaf = max(_SMALLEST_LEAF, self.recipe.windows.stride * segments)
        longest = int(windows.sizes.max()) * segments
        algebra = self.features.algebra
        return SegmentTree(
            algebra, paths.increments, paths.starts, paths.counts, leaf, longest, threads
        )


@dataclass(frozen=True)
class PreparedBatch:
    """A batch's windows, ready to be computed in any order and from any thread."""

    extractor: Extractor
    clean: CleanBatch
    stream: Stream
    windows: Windows
    tree: SegmentTree | None
    past: Past | None

    @property
    def rows_integrated(self) -> Ints:
        """For each window, the rows whose increments it integrates by itself."""
        return self.windows.sizes if self.tree is None else np.ones_like(self.windows.last)

    def rows(self, some: slice = slice(None), threads: int = 1) -> FeatureRows:
        """The output for a run of the windows, which must not be empty."""
        windows, first_seen = self.windows.select(some), self.clean.first_seen
        signatures = self._bare_signatures(windows, threads)
        first_rows = self.stream.values[windows.first]
        if self.past is not None:
            algebra = self.extractor.features.algebra
            signatures = algebra.chen_product(self.past.signatures[windows.series], signatures)
            first_rows = self.past.first_rows[windows.series]
        unobserved = (
            None if first_seen is None else first_seen[windows.series] > windows.last[:, None]
        )
        return self.extractor.finished_rows(
            self.clean.batch, windows, signatures, first_rows, unobserved
        )

    def _bare_signatures(self, windows: Windows, threads: int) -> Floats:
        stream = self.stream
        if self.tree is not None:
            segments, firsts = (
                self.extractor.builder.segments_per_row,
                stream.offsets[windows.series],
            )
            begins, ends = ((row - firsts) * segments for row in (windows.first, windows.last))
            return self.tree.signatures(windows.series, begins, ends)
        if (
            not np.array_equal(windows.sizes, stream.sizes)
            or self.extractor.recipe.windows.is_trailing
        ):
            stream = stream.excerpts(windows.first, windows.sizes)
        return self.extractor.bare_signatures(stream, threads)
