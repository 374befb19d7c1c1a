"""What Dask workers do. A task's files appear whole, so a task may be lost and run again."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sigcli.arrays import offsets_of
from sigcli.errors import DataError, quoted
from sigcli.features.extractor import Extractor
from sigcli.features.feature_set import FeatureSet
from sigcli.jobs.delivery import Outcome, deliver
from sigcli.options.recipe import Recipe
from sigcli.options.run import Output, Run
from sigcli.reading.clock import Layout
from sigcli.reading.observations import LabelTypes, Observations
from sigcli.reading.reader import Reader
from sigcli.reading.schema import InferredSchema
from sigcli.reading.sources import Source
from sigcli.report import Report, WarningCounts
from sigcli.series.grouping import Grouper, numbered
from sigcli.series.keys import KeyTable, stable_hashes
from sigcli.series.moments import Moments
from sigcli.series.spill import from_columns, to_columns
from sigcli.writing.outputs import open_writer
from sigcli.writing.targets import open_target

Piece = tuple[int, Source]


class Job(NamedTuple):
    recipe: Recipe
    run: Run
    scratch: Path  # on the shared file system
    partitions: int

    def shuffled(self, piece: int) -> Path:
        return self.scratch / f"piece-{piece}.arrow"

    def part(self, partition: int) -> Path:
        return self.scratch / f"part-{partition:05}.parquet"


class Scattered(NamedTuple):
    rows: int
    labels: LabelTypes
    moments: Moments
    warning_counts: WarningCounts


def survey(piece: Piece, job: Job) -> tuple[InferredSchema, dict[str, bool]]:
    if not job.scratch.is_dir():
        raise DataError(
            f"A worker cannot see {quoted(job.scratch.parent)}. All must share the file system."
        )
    report = Report()
    reader = Reader([piece[1]], job.recipe, 1, report)
    reader.survey_everything()
    return reader.survey, report.messages


def scatter(piece: Piece, job: Job, whole_survey: InferredSchema) -> Scattered:
    """Writes a piece's rows so that batch i holds those of partition i modulo their number."""
    reader = Reader([piece[1]], job.recipe, 1, Report())
    reader.survey, reader.is_surveyed = whole_survey, True

    def consume(chunks: Iterator[Observations]) -> Scattered:
        keys, moments, writer = KeyTable(), Moments(), None
        with open_target(job.shuffled(piece[0])) as file:
            for chunk in chunks:
                numbered(chunk, keys, reader.labels.keys)
                if job.recipe.needs_statistics:
                    moments.observe(chunk.values, reader.layout.recipe)
                for batch in _by_partition(chunk, job.partitions):
                    writer = writer or pa.ipc.new_file(file, batch.schema)
                    writer.write_batch(batch)
            if writer:
                writer.close()
        return Scattered(keys.rows, reader.labels, moments, reader.warning_counts)

    return reader.read(consume)


def compute(partition: int, job: Job, pieces: int, layout: Layout, labels: LabelTypes) -> Outcome:
    """Reads the pieces in order, so each series gets its rows in the order of the input."""
    grouper = Grouper(KeyTable(), job.run.budget // _tasks_on_this_machine(job), job.run.temp_dir)
    for piece in range(pieces):
        for chunk in _of_partition(
            job.shuffled(piece), partition, job.partitions, len(labels.keys)
        ):
            grouper.add(numbered(chunk, grouper.keys, labels.keys))
    extractor = Extractor(layout, FeatureSet(layout.recipe, job.run.max_features), 1)
    tasks = extractor.tasks(grouper.batches())
    return deliver(
        tasks, extractor, labels, partial(open_writer, Output(job.part(partition))), Report()
    )


def _tasks_on_this_machine(job: Job) -> int:
    """Without --memory, the tasks that run side by side share the machine's budget."""
    return 1 if job.run.memory else Run().thread_count


def _by_partition(chunk: Observations, partitions: int) -> Iterator[pa.RecordBatch]:
    # The high bits: the low ones place a key in the hash table of its partition.
    owners = (stable_hashes(chunk.keys) >> 32) % partitions
    chunk = chunk.take(np.argsort(owners.astype(np.min_scalar_type(partitions)), kind="stable"))
    columns = chunk.keys + to_columns(chunk.times, chunk.values, chunk.kept)
    batch = pa.RecordBatch.from_arrays(columns, names=list(map(str, range(len(columns)))))
    sizes = np.bincount(owners, minlength=partitions)
    return map(batch.slice, offsets_of(sizes), sizes)


def _of_partition(path: Path, partition: int, partitions: int, keys: int) -> Iterator[Observations]:
    if path.stat().st_size == 0:
        return
    with pa.OSFile(bytes(path)) as file:
        reader = pa.ipc.open_file(file)
        for batch in map(reader.get_batch, range(partition, reader.num_record_batches, partitions)):
            if len(batch):
                yield Observations(batch.columns[:keys], *from_columns(batch.columns[keys:]))
