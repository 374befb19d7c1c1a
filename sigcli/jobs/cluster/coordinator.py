"""A job on a Dask cluster. The client only plans: rows travel between workers, as files."""

import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from sigcli.arrays import cut_by_weight
from sigcli.errors import DataError, UsageError, quoted
from sigcli.extras import require
from sigcli.jobs.cluster import worker_tasks as tasks
from sigcli.jobs.cluster.connection import connected, count_slots
from sigcli.jobs.delivery import Outcome
from sigcli.jobs.recipe_files import save_recipe
from sigcli.jobs.stages import conclude, new_reader, prepare
from sigcli.leftovers import temporary_path
from sigcli.options.recipe import Recipe
from sigcli.options.run import Run
from sigcli.reading.formats.columnar import parquet_row_groups
from sigcli.reading.reader import Reader
from sigcli.reading.sources import Source
from sigcli.report import Report, WarningCounts
from sigcli.series.moments import Moments

Result = TypeVar("Result")

SUCCESS = "_SUCCESS"
_PART = re.compile(r"part-\d+\.parquet")
_MOST_PIECE_ROWS = 8_000_000
_PARTITION_BYTES = 256 << 20  # of input files


def run_on_cluster(
    address: str, folder: Path, sources: Sequence[Source], recipe: Recipe, run: Run, report: Report
) -> Outcome:
    require("distributed", "dask", "--scheduler")
    folder = Path(os.path.realpath(folder))
    _check_places(folder, sources, run.save_recipe)
    reader = new_reader(sources, recipe, run, report)
    with temporary_path(folder) as scratch, connected(address, run) as client:
        scratch.mkdir(0o700)
        # Dask runs a task on each of a worker's threads, so a task uses one, and its share of
        # memory.
        slots = count_slots(client, report)
        partitions = max(
            slots, math.ceil(sum(source.size or 0 for source in sources) / _PARTITION_BYTES)
        )
        job = tasks.Job(
            recipe,
            replace(run, threads=1, temp_dir=run.temp_dir and run.temp_dir.absolute()),
            scratch,
            partitions,
        )
        pieces = list(_pieces(sources, slots))
        run_all = partial(_run_all, client, report)

        for survey, messages in run_all("Surveying", tasks.survey, pieces, job):
            reader.survey.merge(survey)
            for text, is_warning in messages.items():
                report.add(text, is_warning)
        reader.settle()
        moments, rows_read = Moments(), 0
        for scattered in run_all("Reading", tasks.scatter, pieces, job, reader.survey):
            rows_read += _absorb(scattered, reader, moments)
        extractor = prepare(reader, moments, run, report)
        outcome = Outcome(extractor.layout, extractor.features.count, WarningCounts())
        for part in run_all(
            "Computing",
            tasks.compute,
            range(partitions),
            job,
            len(pieces),
            extractor.layout,
            reader.labels,
        ):
            outcome.rows_written += part.rows_written
            outcome.warning_counts.merge(part.warning_counts)
        _publish([job.part(partition) for partition in range(partitions)], folder)
    save_recipe(outcome.layout.recipe, run.save_recipe)
    return conclude(outcome, reader, rows_read, report)


def _absorb(scattered: tasks.Scattered, reader: Reader, moments: Moments) -> int:
    reader.warning_counts.merge(scattered.warning_counts)
    moments.merge(scattered.moments)
    for kind, seen in zip(chain(*reader.labels), chain(*scattered.labels), strict=True):
        kind.merge(seen)
    return scattered.rows


def _check_places(folder: Path, sources: Sequence[Source], recipe: Path | None) -> None:
    if not folder.parent.is_dir() or folder.is_file():
        raise DataError(f"{quoted(folder)} cannot be made a directory for the parts.")
    if recipe is not None and recipe.resolve().is_relative_to(folder):
        raise UsageError("The directory of -o is for parts alone. Put --save-recipe elsewhere.")
    for source in sources:
        if not isinstance(source.content, Path):
            raise UsageError(
                "With --scheduler the workers read the input, so it must be files, "
                f"not {source.label}."
            )
        if folder in source.content.resolve().parents:
            raise UsageError(
                f"{source.label} is an input, but lies in the output directory. Write elsewhere."
            )
    for entry in folder.iterdir() if folder.exists() else ():
        if not _PART.fullmatch(entry.name) and entry.name[0] not in "._":
            raise UsageError(
                "With --scheduler, -o is a directory for parts alone, "
                f"but {quoted(entry)} is in the way."
            )


def _pieces(sources: Sequence[Source], slots: int) -> Iterator[tuple[int, Source]]:
    """The inputs in order, with each Parquet file cut between its row groups."""
    number = 0
    for source in sources:
        assert isinstance(source.content, Path)
        rows = parquet_row_groups(source.content)
        limit = min(_MOST_PIECE_ROWS, math.ceil(sum(rows) * len(sources) / slots))
        cuts = [range(*cut) for cut in cut_by_weight(np.array(rows), limit)]
        for groups in cuts if cuts else (None,):
            yield number, replace(source, row_groups=groups)
            number += 1


def _run_all(
    client: Any,
    report: Report,
    stage: str,
    task: Callable[..., Result],
    items: Sequence[Any],
    *shared: Any,
) -> Iterator[Result]:
    """Results come in order, so the first fault is the one that a single machine would meet."""
    from distributed import KilledWorker

    report.begin(stage, len(items))
    # In a partial, the arguments are out of Dask's sight: it would take named tuples apart.
    futures = [
        client.submit(
            partial(task, item, *shared), key=f"sigcli-{task.__name__}-{os.urandom(8).hex()}"
        )
        for item in items
    ]
    try:
        while futures:
            yield futures[0].result()
            del futures[0]
            report.advance(1)
    except KilledWorker:
        raise DataError(
            "Several workers died on the same task. Give them more memory, or lower --memory."
        ) from None
    finally:
        client.cancel(futures)


def _publish(parts: list[Path], folder: Path) -> None:
    """Without its mark the directory is incomplete, so that goes first and comes back last."""
    folder.mkdir(exist_ok=True)
    (folder / SUCCESS).unlink(missing_ok=True)
    for entry in folder.iterdir():
        if _PART.fullmatch(entry.name):
            entry.unlink()
    for part in parts:
        part.rename(folder / part.name)
    (folder / SUCCESS).touch()
