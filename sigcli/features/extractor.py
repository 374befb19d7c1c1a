"""batch -> features: the one computation behind the command line, Python, `tune` and Dask.

It has two halves. `Extractor.prepare` does what a batch's windows share, and `PreparedBatch.rows`
computes any run of them. So a job can spread the windows of one long series over its threads.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sigcli.arrays import Array, Flags, Ints
from sigcli.arrow import take
from sigcli.errors import DataError, in_block
from sigcli.features.block import Computed, FeatureBlock, Past, PreparedBlock
from sigcli.features.feature_set import feature_sets
from sigcli.features.windows import Windows, block_windows, output_windows
from sigcli.options.recipe import Recipe
from sigcli.reading.clock import Clock
from sigcli.report import WarningCounts
from sigcli.series.batch import SeriesBatch, series_name
from sigcli.series.gaps import CleanBatch


class FeatureRows(NamedTuple):
    """Some rows of the output."""

    labels: list[pa.Array]  # the IDs, the time of a window, the kept columns
    features: Array  # (rows, features); NaN for null
    has_nulls: bool


class Continuation(NamedTuple):
    """What came before each series of a batch, in earlier runs."""

    rows: Ints  # Where this is not 0, the last of them is the series' first row in the batch.
    of_blocks: list[Past]


class Extractor:
    """Computes the features of one resolved and fitted recipe.

    Where a method takes `threads`, it passes the number on to the algebra. No bit depends on it.
    """

    def __init__(
        self, recipe: Recipe, clock: Clock, max_features: int, is_continued: bool = False
    ) -> None:
        self.recipe, self.clock = recipe, clock
        self.blocks = [
            FeatureBlock(features, recipe.event_columns, clock)
            for features in feature_sets(recipe, max_features, is_continued)
        ]
        self.feature_count = sum(block.features.count for block in self.blocks)

    @cached_property
    def names(self) -> list[str]:
        return [name for block in self.blocks for name in block.features.names]

    def prepare(
        self,
        clean: CleanBatch,
        warning_counts: WarningCounts,
        threads: int = 1,
        earlier: Continuation | None = None,
    ) -> "PreparedBatch":
        """Finds the windows that get a row of output, and builds what they share."""
        rows_before = None if earlier is None else earlier.rows
        windows = output_windows(clean.batch, self.recipe, self.clock, warning_counts, rows_before)
        prepared = []
        for place, block in enumerate(self.blocks):
            with in_block(block.features.name):
                stream = block.transform.stream(clean)
            own, is_null = block_windows(
                clean.batch, windows, block.features.recipe, self.recipe, self.clock
            )
            past = None if earlier is None else earlier.of_blocks[place]
            is_trailing = self.recipe.windows.is_trailing
            tree = block.segment_tree(stream, own, threads, past) if is_trailing else None
            prepared.append(PreparedBlock(block, stream, own, is_null, tree, past))
        return PreparedBatch(self, clean, windows, prepared)

    def assembled(
        self,
        batch: SeriesBatch,
        windows: Windows,
        of_blocks: Sequence[Computed],
        unobserved: Flags | None,
        null_rows: Sequence[Flags | None] = (),
    ) -> FeatureRows:
        """Puts the blocks' columns side by side behind the labels, with their nulls.

        `unobserved[window, value]` makes the words with that value's letters null, and
        `null_rows[block][window]` all of a block's columns.
        """
        dtype, tables, has_nulls = self.recipe.features.dtype, [], False
        for place, (block, (values, is_finite)) in enumerate(
            zip(self.blocks, of_blocks, strict=True)
        ):
            table, is_null = values.astype(dtype, copy=False), None
            if unobserved is not None and unobserved.any():
                is_null = block.null_columns(unobserved)
            if null_rows and (rows := null_rows[place]) is not None and rows.any():
                is_null = rows[:, None] | (
                    np.zeros(table.shape, bool) if is_null is None else is_null
                )
            if not is_finite or table is not values:
                self._refuse_overflow(table, is_null, batch, windows)
            if is_null is not None:
                table[is_null], has_nulls = np.nan, True
            tables.append(table)
        labels = [take(key, windows.series) for key in batch.keys]
        if self.recipe.windows.is_trailing:
            labels.append(self.clock.column(batch.times[windows.last]))
        labels += [take(kept, windows.last) for kept in batch.rows.kept]
        return FeatureRows(labels, tables[0] if len(tables) == 1 else np.hstack(tables), has_nulls)

    def _refuse_overflow(
        self, table: Array, is_null: Flags | None, batch: SeriesBatch, windows: Windows
    ) -> None:
        is_sound = np.isfinite(table) if is_null is None else np.isfinite(table) | is_null
        if not is_sound.all():
            series = series_name(batch.keys, windows.series[is_sound.all(axis=1).argmin()])
            wider = ", --dtype float64" if self.recipe.features.dtype == "float32" else ""
            raise DataError(
                f"The features of {series} overflow to infinity. "
                f"Try --standardize{wider} or a lower --depth."
            )


@dataclass(frozen=True)
class PreparedBatch:
    """A batch's windows, ready to be computed in any order and from any thread."""

    extractor: Extractor
    clean: CleanBatch
    windows: Windows
    blocks: list[PreparedBlock]

    def rows(self, some: slice = slice(None), threads: int = 1) -> FeatureRows:
        """The output for a run of the windows, which must not be empty."""
        windows, first_seen = self.windows.select(some), self.clean.first_seen
        unobserved = (
            None if first_seen is None else first_seen[windows.series] > windows.last[:, None]
        )
        computed = [block.compute(some, threads) for block in self.blocks]
        null_rows = [
            None if block.is_null is None else block.is_null[some] for block in self.blocks
        ]
        return self.extractor.assembled(self.clean.batch, windows, computed, unobserved, null_rows)
