"""Where each series stands, and how new rows move it on, by Chen's identity."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow as pa

from sigcli.arrays import Array, Floats, Ints, offsets_of
from sigcli.arrow import take
from sigcli.errors import in_block
from sigcli.features.block import FeatureBlock, Past
from sigcli.features.extractor import Continuation, Extractor, FeatureRows
from sigcli.features.windows import Windows, long_enough
from sigcli.jobs.scheduling import Task, counting_task, task_cuts, window_tasks
from sigcli.options.recipe import Recipe
from sigcli.paths.stream import Stream
from sigcli.paths.transforms import ValueTransform
from sigcli.reading.cells.labels import LabelTypes
from sigcli.reading.clock import Clock
from sigcli.reading.observations import Rows
from sigcli.report import WarningCounts
from sigcli.series.batch import SeriesBatch
from sigcli.series.gaps import CleanBatch, without_gaps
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
    row_counts: Ints  # of the rows that are in the path
    seen_time: Array  # of the last row read
    last_time: Array  # of the last row in the path
    first_row: Floats  # with gaps filled, but not transformed; NaN for a channel not yet observed
    last_row: Floats
    first_gaps: Array  # 1 where the first row had no value, for --counts
    first_codes: Array  # the first row's events
    signatures: list[Floats]  # for each block: of the bare path
    time_exponents: list[Ints]  # for each block: see `features.time_scale`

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
        is_first_value = self._note_first_rows(clean)
        earlier = Continuation(self.row_counts[numbers], [])
        for place, block in enumerate(extractor.blocks):
            with in_block(block.features.name):
                stream = block.transform.stream(clean)
            past = self._past(place, block, numbers, stream, is_first_value)
            earlier.of_blocks.append(past)
            added = block.bare_signatures(stream, threads, past.time_exponents)
            self.signatures[place][numbers] = block.algebra.chen_product(past.signatures, added)
            self.time_exponents[place][numbers] = past.time_exponents
        if recipe.windows.expanding:
            prepared = extractor.prepare(clean, left_out := WarningCounts(), threads, earlier)
            yield counting_task(left_out)
            yield from window_tasks(prepared)

        lasts = batch.offsets[1:] - 1
        has_moved = (batch.sizes > 1) | (earlier.rows == 0)
        kept = [take(column, lasts[has_moved]) for column in batch.rows.kept]
        self._new_kept.append((numbers[has_moved], kept))
        self.row_counts[numbers] += batch.sizes - (earlier.rows > 0)
        self.last_time[numbers], self.last_row[numbers] = batch.times[lasts], batch.values[lasts]

    def gather_kept(self) -> None:
        """Brings the kept columns up to date, after the last `advance`."""
        size = len(self.row_counts)
        latest, columns = np.arange(size), [[kept] for kept in self.kept]
        for numbers, pieces in self._new_kept:
            latest[numbers] = size + np.arange(len(numbers))
            size += len(numbers)
            for column, piece in zip(columns, pieces, strict=True):
                column.append(piece)
        self.kept = [take(pa.concat_arrays(column), latest) for column in columns]
        self._new_kept = []

    def whole_series_tasks(self, extractor: Extractor) -> Iterator[Task]:
        """A row of output for every known series."""
        numbers, left_out = np.arange(len(self.row_counts)), WarningCounts()
        last_rows = Rows(self.last_time, self.last_row, self.first_codes, self.kept)
        batch = SeriesBatch(numbers, self.keys, offsets_of(np.ones_like(numbers)), last_rows)
        chosen = numbers[long_enough(self.keys, self.row_counts, self.recipe, left_out)]
        yield counting_task(left_out)

        def rows(series: Ints, _: WarningCounts, threads: int) -> FeatureRows:
            computed = [
                block.of_signatures(signatures[series], self._first_stream_rows(block, series))
                for block, signatures in zip(extractor.blocks, self.signatures, strict=True)
            ]
            unobserved = np.isnan(self.first_row[series])
            return extractor.assembled(batch, Windows(series, series, series), computed, unobserved)

        for start, stop in task_cuts(np.ones_like(chosen), extractor):
            yield Task(partial(rows, chosen[start:stop]))

    def restandardize(self, earlier: Recipe, extractor: Extractor) -> None:
        """Follows a change in the statistics. A new mean only moves the path as a whole."""
        for place, block in enumerate(extractor.blocks):
            if block.spec.standardize:
                before = ValueTransform(
                    earlier.block_recipes[block.features.name], earlier.event_columns, self.clock
                )
                ratios = before.statistics()[1] / block.transform.statistics()[1]
                factors = np.broadcast_to(ratios, (len(self.row_counts), len(ratios)))
                self.signatures[place] = block.with_values_scaled(self.signatures[place], factors)

    def _after_last_rows(self, batch: SeriesBatch) -> SeriesBatch:
        """Each known series gets its saved last row in front, to step and fill gaps from."""
        is_known = self.row_counts[batch.numbers] > 0
        fronts, known = batch.offsets[:-1][is_known], batch.numbers[is_known]
        rows = batch.rows.take(np.insert(np.arange(len(batch.times)), fronts, fronts))
        places = fronts + np.arange(len(fronts))
        rows.times[places], rows.values[places] = self.last_time[known], self.last_row[known]
        return replace(batch, offsets=offsets_of(batch.sizes + is_known), rows=rows)

    def _note_first_rows(self, clean: CleanBatch) -> Array:
        """A channel's first observation fills the old rows too. Returns where it had none."""
        numbers, firsts = clean.batch.numbers, clean.batch.offsets[:-1]
        is_first = np.isnan(self.first_row[numbers])
        self.first_row[numbers] = np.where(
            is_first, clean.batch.values[firsts], self.first_row[numbers]
        )
        is_new = self.row_counts[numbers] == 0
        self.first_codes[numbers[is_new]] = clean.batch.rows.codes[firsts[is_new]]
        if clean.was_missing is not None:
            self.first_gaps[numbers[is_new]] = clean.was_missing[firsts[is_new]]
        return is_first

    def _past(
        self, place: int, block: FeatureBlock, numbers: Ints, stream: Stream, is_first_value: Array
    ) -> Past:
        first_rows, signatures = (
            self._first_stream_rows(block, numbers),
            self.signatures[place][numbers],
        )
        if block.spec.cumsum:  # Only a running sum moves on rows that are filled afterwards.
            is_first_value = block.transform.own(is_first_value)
            factors = np.where(is_first_value, first_rows[:, : is_first_value.shape[1]], 1.0)
            signatures = block.with_values_scaled(signatures, factors)
        return block.retimed(
            Past(signatures, first_rows, self.time_exponents[place][numbers]), stream
        )

    def _first_stream_rows(self, block: FeatureBlock, series: Ints) -> Floats:
        gaps, codes = self.first_gaps[series] > 0, self.first_codes[series]
        return block.transform.stream_rows(self.first_row[series], gaps, codes)
