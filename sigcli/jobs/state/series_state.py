"""Where each series stands, and how new rows move it on, by Chen's identity."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow as pa

from sigcli.arrays import Array, Floats, Ints, offsets_of
from sigcli.arrow import take
from sigcli.features.extractor import Extractor, Past, Task, just
from sigcli.features.windows import Windows
from sigcli.options.recipe import Recipe
from sigcli.paths.transforms import channel_statistics, stream_of, transformed
from sigcli.reading.clock import Clock
from sigcli.reading.observations import LabelTypes
from sigcli.report import WarningCounts
from sigcli.series.batch import SeriesBatch
from sigcli.series.gaps import without_gaps
from sigcli.series.moments import Moments
from sigcli.series.ordering import in_time_order
from sigcli.writing.table import FeatureRows


@dataclass
class State:
    """Each array has an entry for each series, in order of first appearance."""

    recipe: Recipe
    clock: Clock
    labels: LabelTypes
    moments: Moments | None  # if the statistics of --standardize follow the rows
    keys: list[pa.Array]
    kept: list[pa.Array]
    rows: Ints  # that are in the path
    seen_time: Array  # of the last row read
    last_time: Array  # of the last row in the path
    first_row: Floats  # with gaps filled, but not transformed; NaN for a channel not yet observed
    last_row: Floats
    signature: Floats  # of the bare path, in elapsed time

    _new_kept: list[tuple[Ints, list[pa.Array]]] = field(default_factory=list, init=False)

    def advance(self, batch: SeriesBatch, extractor: Extractor) -> Iterator[Task]:
        """Takes in new rows. With --expanding, the tasks give those rows' windows."""
        layout, warning_counts = extractor.layout, WarningCounts()
        batch = in_time_order(batch, layout, warning_counts)
        self.seen_time[batch.numbers] = batch.times[batch.offsets[1:] - 1]
        filled = without_gaps(self._after_last_rows(batch), layout, warning_counts)
        yield just(warning_counts)
        batch, numbers = filled.batch, filled.batch.numbers
        if len(numbers) == 0:
            return
        stream, past = stream_of(batch, layout), self._past(batch, extractor)
        if self.recipe.expanding:
            yield from extractor.window_tasks(filled, stream, past)

        lasts = batch.offsets[1:] - 1
        has_moved = (batch.sizes > 1) | (past.rows == 0)
        self._new_kept.append(
            (numbers[has_moved], [take(kept, lasts[has_moved]) for kept in batch.kept])
        )
        self.signature[numbers] = extractor.features.algebra.chen_product(
            past.signatures, extractor.signatures(stream)
        )
        self.rows[numbers] += batch.sizes - (past.rows > 0)
        self.last_time[numbers], self.last_row[numbers] = batch.times[lasts], batch.values[lasts]

    def gather_kept(self) -> None:
        """Brings the kept columns up to date, after the last `advance`."""
        latest = np.arange(len(self.rows))
        columns, size = [[kept] for kept in self.kept], len(self.rows)
        for numbers, pieces in self._new_kept:
            latest[numbers] = size + np.arange(len(numbers))
            size += len(numbers)
            for column, piece in zip(columns, pieces, strict=True):
                column.append(piece)
        self.kept, self._new_kept = (
            [take(pa.concat_arrays(column), latest) for column in columns],
            [],
        )

    def whole_series_tasks(self, extractor: Extractor) -> Iterator[Task]:
        numbers = np.arange(len(self.rows))
        batch = SeriesBatch(
            numbers,
            self.keys,
            offsets_of(np.ones_like(numbers)),
            self.last_time,
            self.last_row,
            self.kept,
        )
        warning_counts = WarningCounts()
        chosen = numbers[extractor.long_enough(batch, self.rows, warning_counts)]
        yield just(warning_counts)

        def rows(series: Ints) -> FeatureRows:
            first_rows = self.first_row[series]
            windows, origins = Windows(series, series, series), transformed(first_rows, self.recipe)
            return extractor.rows(
                batch, windows, self.signature[series], origins, np.isnan(first_rows)
            )

        for start, stop in extractor.cuts(np.ones_like(chosen)):
            yield partial(rows, chosen[start:stop])

    def restandardize(self, earlier: Recipe, extractor: Extractor) -> None:
        """Follows a change in the statistics.

        A new mean moves the path, which changes no signature.
        """
        ratios = channel_statistics(earlier)[1] / channel_statistics(self.recipe)[1]
        factors = self._channel_factors(np.broadcast_to(ratios, self.first_row.shape))
        self.signature = extractor.features.algebra.scale_channels(self.signature, factors)

    def _after_last_rows(self, batch: SeriesBatch) -> SeriesBatch:
        """Each known series gets its saved last row in front, to step and fill gaps from."""
        is_known = self.rows[batch.numbers] > 0
        fronts, known = batch.offsets[:-1][is_known], batch.numbers[is_known]
        origins = np.insert(np.arange(len(batch.times)), fronts, fronts)
        return replace(
            batch,
            offsets=offsets_of(batch.sizes + is_known),
            times=np.insert(batch.times, fronts, self.last_time[known]),
            values=np.insert(batch.values, fronts, self.last_row[known], axis=0),
            kept=[take(kept, origins) for kept in batch.kept],
        )

    def _past(self, batch: SeriesBatch, extractor: Extractor) -> Past:
        """A channel's first observation fills the old rows too.

        Only a running sum moves on those.
        """
        numbers = batch.numbers
        is_first = np.isnan(self.first_row[numbers])
        self.first_row[numbers] = np.where(
            is_first, batch.values[batch.offsets[:-1]], self.first_row[numbers]
        )
        first_rows, signatures = (
            transformed(self.first_row[numbers], self.recipe),
            self.signature[numbers],
        )
        if self.recipe.cumsum:
            factors = self._channel_factors(np.where(is_first, first_rows, 1.0))
            signatures = extractor.features.algebra.scale_channels(signatures, factors)
        return Past(signatures, first_rows, self.rows[numbers])

    def _channel_factors(self, of_values: Floats) -> Floats:
        factors = np.tile(of_values, 1 + self.recipe.lead_lag)
        sides = (int(self.recipe.has_time_channel), int(self.recipe.reset))
        return np.pad(factors, ((0, 0), sides), constant_values=1)
