"""Where each series stands, and how new rows move it on, by Chen's identity."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow as pa

from sigcli.arrays import Array, Floats, Ints, offsets_of
from sigcli.arrow import take
from sigcli.features.extractor import Extractor, FeatureRows, Past
from sigcli.features.windows import Windows
from sigcli.jobs.scheduling import Task, counting_task, task_cuts, window_tasks
from sigcli.options.recipe import Recipe
from sigcli.paths.transforms import channel_statistics, stream_of, transformed
from sigcli.reading.cells.labels import LabelTypes
from sigcli.reading.clock import Clock
from sigcli.reading.observations import Rows
from sigcli.report import WarningCounts
from sigcli.series.batch import SeriesBatch
from sigcli.series.gaps import without_gaps
from sigcli.series.moments import Moments
from sigcli.series.ordering import in_time_order


@dataclass
class State:
    """All that later runs need of the rows so far.

    Each array has an entry for each series, in order of first appearance.
    """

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

    def advance(self, batch: SeriesBatch, extractor: Extractor, threads: int) -> Iterator[Task]:
        """Takes in new rows. With --expanding, the tasks give those rows' windows."""
        recipe, clock, warning_counts = self.recipe, self.clock, WarningCounts()
        batch = in_time_order(batch, recipe, clock, warning_counts)
        self.seen_time[batch.numbers] = batch.times[batch.offsets[1:] - 1]
        clean = without_gaps(self._after_last_rows(batch), recipe, clock, warning_counts)
        yield counting_task(warning_counts)
        batch, numbers = clean.batch, clean.batch.numbers
        if len(numbers) == 0:
            return
        stream, past = stream_of(batch, recipe, clock), self._past(batch, extractor)
        if recipe.windows.expanding:
            prepared = extractor.prepare(clean, left_out := WarningCounts(), threads, past)
            yield counting_task(left_out)
            yield from window_tasks(prepared)

        lasts = batch.offsets[1:] - 1
        has_moved = (batch.sizes > 1) | (past.rows == 0)
        self._new_kept.append(
            (numbers[has_moved], [take(kept, lasts[has_moved]) for kept in batch.rows.kept])
        )
        self.signature[numbers] = extractor.features.algebra.chen_product(
            past.signatures, extractor.bare_signatures(stream, threads)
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
        """A row of output for every known series."""
        numbers = np.arange(len(self.rows))
        last_rows = Rows(self.last_time, self.last_row, np.empty((len(numbers), 0)), self.kept)
        batch = SeriesBatch(numbers, self.keys, offsets_of(np.ones_like(numbers)), last_rows)
        chosen = numbers[extractor.long_enough(self.keys, self.rows, left_out := WarningCounts())]
        yield counting_task(left_out)

        def rows(series: Ints, _: WarningCounts, threads: int) -> FeatureRows:
            first_rows = self.first_row[series]
            windows, origins = Windows(series, series, series), transformed(first_rows, self.recipe)
            signatures = self.signature[series]
            return extractor.finished_rows(
                batch, windows, signatures, origins, np.isnan(first_rows)
            )

        for start, stop in task_cuts(np.ones_like(chosen), extractor):
            yield Task(partial(rows, chosen[start:stop]))

    def restandardize(self, earlier: Recipe, extractor: Extractor) -> None:
        """Follows a change in the statistics.

        A new mean moves the path, which changes no signature.
        """
        ratios = channel_statistics(earlier)[1] / channel_statistics(self.recipe)[1]
        self.signature = _scaled(
            self.signature, np.broadcast_to(ratios, self.first_row.shape), extractor
        )

    def _after_last_rows(self, batch: SeriesBatch) -> SeriesBatch:
        """Each known series gets its saved last row in front, to step and fill gaps from."""
        is_known = self.rows[batch.numbers] > 0
        fronts, known = batch.offsets[:-1][is_known], batch.numbers[is_known]
        origins = np.insert(np.arange(len(batch.times)), fronts, fronts)
        rows = batch.rows.take(origins)
        places = fronts + np.arange(len(fronts))
        rows.times[places], rows.values[places] = self.last_time[known], self.last_row[known]
        return replace(batch, offsets=offsets_of(batch.sizes + is_known), rows=rows)

    def _past(self, batch: SeriesBatch, extractor: Extractor) -> Past:
        """What the state has of the batch's series.

        A channel's first observation fills the old rows too. Only a running sum moves on those.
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
        if self.recipe.features.cumsum:
            signatures = _scaled(signatures, np.where(is_first, first_rows, 1.0), extractor)
        return Past(signatures, first_rows, self.rows[numbers])


def _scaled(signatures: Floats, value_factors: Floats, extractor: Extractor) -> Floats:
    """The signatures after the values are multiplied by `value_factors[series, value]`."""
    factors = extractor.builder.channels.spread(value_factors, time=1.0, visible=1.0)
    return extractor.features.algebra.scale_channels(signatures, factors)
