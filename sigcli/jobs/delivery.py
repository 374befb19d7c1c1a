"""Runs tasks and hands their rows to a writer."""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sigcli.errors import UsageError, listed
from sigcli.features.extractor import TASKS_AHEAD, Extractor, Task
from sigcli.features.feature_set import FeatureSet
from sigcli.options.recipe_text import METADATA_KEY, recipe_to_text
from sigcli.reading.clock import Layout
from sigcli.reading.observations import LabelTypes
from sigcli.report import Report, WarningCounts
from sigcli.series.batch import SeriesBatch
from sigcli.threads import ordered_map
from sigcli.writing.memory_writer import MemoryWriter
from sigcli.writing.table import FeatureRows, TableHead, TableWriter

OpenWriter = Callable[[TableHead, WarningCounts], AbstractContextManager[TableWriter]]


@dataclass
class Outcome:
    layout: Layout
    features: int
    warning_counts: WarningCounts
    rows_written: int = 0
    rows_read: int = 0


def deliver(
    tasks: Iterable[Task],
    extractor: Extractor,
    labels: LabelTypes,
    open_writer: OpenWriter,
    report: Report,
) -> Outcome:
    layout = extractor.layout
    outcome = Outcome(layout, extractor.features.count, WarningCounts())
    types = [*labels.keys, *[None] * layout.recipe.is_trailing, *labels.kept]
    fields = [
        pa.field(name, layout.clock.type if kind is None else kind.output)
        for name, kind in zip(layout.label_names, types, strict=True)
    ]
    metadata = {METADATA_KEY: recipe_to_text(layout.recipe).encode()}
    head = TableHead(fields, extractor.features.names, layout.recipe.dtype, metadata)
    check_distinct(head.names)

    def run(task: Task) -> FeatureRows | WarningCounts:
        with np.errstate(all="ignore"):  # Overflow is looked for in the results.
            result = task()
        if isinstance(result, FeatureRows):
            pairs = zip(types, result.labels, strict=True)
            result.labels = [
                cells if kind is None else kind.restored(cells) for kind, cells in pairs
            ]
        return result

    with (
        open_writer(head, outcome.warning_counts) as writer,
        closing(ordered_map(run, tasks, extractor.threads, TASKS_AHEAD)) as results,
    ):
        for result in results:
            outcome.warning_counts.merge(
                result if isinstance(result, WarningCounts) else result.warning_counts
            )
            if isinstance(result, FeatureRows):
                writer.write(result)
                outcome.rows_written += len(result.features)
                report.advance(result.progress)
    return outcome


def in_memory(
    batches: Iterable[SeriesBatch], extractor: Extractor, labels: LabelTypes
) -> tuple[MemoryWriter, Outcome]:
    table = MemoryWriter()
    return table, deliver(extractor.tasks(batches), extractor, labels, table.open, Report())


def check_layout(layout: Layout, max_features: int) -> None:
    """Refuses a job as soon as its columns are known, before its rows are read."""
    FeatureSet(layout.recipe, max_features)
    check_distinct(layout.label_names)
    statistics = layout.recipe.statistics if layout.recipe.standardize else None
    if statistics is not None and (
        lacking := [n for n in layout.recipe.value_names if n not in statistics]
    ):
        raise UsageError(f"The recipe has no statistics to standardize {listed(lacking)} with.")


def check_distinct(names: Iterable[str]) -> None:
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise UsageError(
            f"The output would have two columns named {listed(twice)}. Change --id or --keep."
        )
