"""A job on one machine: with all rows gathered first, or as a stream."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

from sigcli.errors import UsageError
from sigcli.jobs.delivery import OpenWriter, Outcome, deliver
from sigcli.jobs.recipe_files import save_recipe
from sigcli.jobs.stages import conclude, gather, new_reader, prepare
from sigcli.options.recipe import Recipe
from sigcli.options.run import Run
from sigcli.reading.observations import Observations
from sigcli.reading.reader import Reader
from sigcli.reading.sources import Source
from sigcli.reading.streams import Pipe
from sigcli.report import Report
from sigcli.series.grouping import numbered, promised_adjacent, whole_series
from sigcli.series.keys import KeyTable
from sigcli.series.moments import Moments


def run_job(
    sources: Sequence[Source], recipe: Recipe, run: Run, open_writer: OpenWriter, report: Report
) -> Outcome:
    if run.state is not None:
        from sigcli.jobs.state.continued import run_continued

        return run_continued(run.state, sources, recipe, run, open_writer, report)
    job = _streamed if run.grouped else _gathered
    outcome = job(new_reader(sources, recipe, run, report), run, open_writer, report)
    save_recipe(outcome.layout.recipe, run.save_recipe)
    return outcome


def _gathered(reader: Reader, run: Run, open_writer: OpenWriter, report: Report) -> Outcome:
    grouper, moments = gather(reader, run)
    extractor = prepare(reader, moments, run, report)
    if grouper.has_spilled:
        report.notice("The rows outgrew --memory, so they spill to disk.")
    report.begin("Computing", grouper.rows)
    tasks = extractor.tasks(grouper.batches())
    return conclude(
        deliver(tasks, extractor, reader.labels, open_writer, report), reader, grouper.rows, report
    )


def _streamed(reader: Reader, run: Run, open_writer: OpenWriter, report: Report) -> Outcome:
    moments, keys = _look_ahead(reader), KeyTable()
    reader.is_streaming = True
    for source in reader.sources:
        if isinstance(source.content, Pipe):
            source.content.is_live = True

    def consume(chunks: Iterator[Observations]) -> Outcome:
        chunks = chain(list(islice(chunks, 1)), chunks)  # The first chunk settles the layout.
        extractor = prepare(reader, moments, run, report)
        pieces = promised_adjacent(
            (numbered(chunk, keys, reader.labels.keys) for chunk in chunks), keys
        )
        tasks = extractor.tasks(whole_series(pieces, keys, fewest_rows=0))
        return deliver(
            tasks, extractor, reader.labels, open_writer, Report()
        )  # The reader shows progress.

    return conclude(reader.read(consume), reader, keys.rows, report)


def _look_ahead(reader: Reader) -> Moments:
    """A stream needs its kinds and statistics before its first row, so they take a pass."""
    recipe = reader.recipe
    if not recipe.needs_statistics and (recipe.kind is None or recipe.kinds is not None):
        return Moments()
    if any(isinstance(source.content, Pipe) for source in reader.sources):
        raise UsageError(
            "With --grouped on a pipe, --standardize and --kind need a saved --recipe."
        )

    def consume(chunks: Iterator[Observations]) -> Moments:
        moments = Moments()
        for chunk in chunks:
            moments.observe(chunk.values, reader.layout.recipe)
        return moments

    moments = reader.read(consume)
    reader.is_surveyed = True
    return moments
