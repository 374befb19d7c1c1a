"""Cuts a job's series and windows into tasks, and runs those on threads, in order."""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sigcli.algebra.signatures import SHORTEST_SPLIT
from sigcli.arrays import Flags, Ints, cut_by_weight
from sigcli.features.extractor import Extractor, FeatureRows, PreparedBatch
from sigcli.kernels.simd import LANES
from sigcli.report import WarningCounts
from sigcli.series.batch import SeriesBatch
from sigcli.series.cleaning import cleaned
from sigcli.threads import ordered_map

_TASK_FLOATS = 1 << 19  # 4 MB of increments and features
_TASKS_AHEAD = 4  # for each thread, so that all keep busy while a row group is written


class Task(NamedTuple):
    """Work for any thread."""

    run: Callable[[WarningCounts, int], FeatureRows | None]  # given counts to add to, and threads
    input_rows: int = 0  # that it accounts for, in the progress bar
    is_long: bool = False  # whether it has a path that can use several threads


class TaskResult(NamedTuple):
    rows: FeatureRows | None
    warning_counts: WarningCounts
    input_rows: int


def batch_tasks(
    batches: Iterable[SeriesBatch], extractor: Extractor, threads: int
) -> Iterator[Task]:
    """Tasks whose results, in order, are the batches' rows of output."""
    for batch in task_sized(batches, extractor):
        if extractor.recipe.windows.is_trailing:
            warning_counts = WarningCounts()
            prepared = _prepared(batch, extractor, warning_counts, threads)
            yield counting_task(warning_counts)
            yield from window_tasks(prepared)
        else:
            is_long = _is_long(batch.sizes, extractor).any()
            yield Task(partial(_whole_series, batch, extractor), batch.rows.size, bool(is_long))


def window_tasks(prepared: PreparedBatch) -> Iterator[Task]:
    extractor, sizes = prepared.extractor, prepared.rows_integrated
    for start, stop in task_cuts(sizes, extractor):
        yield Task(
            partial(_windows, prepared, slice(start, stop)),
            (stop - start) * extractor.recipe.windows.stride,
            bool(_is_long(sizes[start:stop], extractor).any()),
        )


def counting_task(found: WarningCounts) -> Task:
    """Puts counts in their place among the results, so that the first example comes first."""
    return Task(lambda warning_counts, threads: warning_counts.merge(found))


def task_sized(batches: Iterable[SeriesBatch], extractor: Extractor) -> Iterator[SeriesBatch]:
    return (batch.slice(*cut) for batch in batches for cut in task_cuts(batch.sizes, extractor))


def task_cuts(sizes: Ints, extractor: Extractor) -> list[tuple[int, int]]:
    """Groups windows of so many rows into tasks that stay in cache, yet fill the SIMD lanes."""
    floats = extractor.working_floats(sizes)
    weights = np.where(
        _is_long(sizes, extractor), floats, np.minimum(floats, _TASK_FLOATS // LANES)
    )
    return cut_by_weight(weights, _TASK_FLOATS, LANES)


def run_tasks(tasks: Iterable[Task], threads: int) -> Generator[TaskResult]:
    """Tasks are drawn only a few ahead of the consumer, which bounds the memory that they hold."""
    running: set[int] = set()

    def run(task: Task) -> TaskResult:
        running.add(threading.get_ident())
        # A long path borrows the threads that have nothing else to do.
        share = max(threads // len(running), 1) if task.is_long else 1
        warning_counts = WarningCounts()
        try:
            with np.errstate(all="ignore"):  # Overflow is looked for in the results.
                return TaskResult(task.run(warning_counts, share), warning_counts, task.input_rows)
        finally:
            running.discard(threading.get_ident())

    def places_in_queue(task: Task) -> int:
        return _TASKS_AHEAD if task.input_rows > _TASK_FLOATS else 1

    return ordered_map(run, tasks, threads, _TASKS_AHEAD, places_in_queue)


def _is_long(sizes: Ints, extractor: Extractor) -> Flags:
    return sizes * extractor.builder.segments_per_row >= SHORTEST_SPLIT


def _prepared(
    batch: SeriesBatch, extractor: Extractor, warning_counts: WarningCounts, threads: int
) -> PreparedBatch:
    clean = cleaned(batch, extractor.recipe, extractor.clock, warning_counts)
    return extractor.prepare(clean, warning_counts, threads)


def _whole_series(
    batch: SeriesBatch, extractor: Extractor, warning_counts: WarningCounts, threads: int
) -> FeatureRows | None:
    prepared = _prepared(batch, extractor, warning_counts, threads)
    return prepared.rows(threads=threads) if len(prepared.windows.series) else None


def _windows(prepared: PreparedBatch, some: slice, _: WarningCounts, threads: int) -> FeatureRows:
    return prepared.rows(some, threads)
