"""The steps that all kinds of job share."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import pyarrow as pa

from sigcli.errors import DataError, listed, quoted
from sigcli.features.extractor import Extractor
from sigcli.features.feature_set import FeatureSet
from sigcli.jobs.delivery import Outcome, check_layout
from sigcli.options.recipe import Recipe
from sigcli.options.rules import idle_options
from sigcli.options.run import Run
from sigcli.reading.clock import Layout
from sigcli.reading.observations import Observations
from sigcli.reading.reader import Reader
from sigcli.reading.schema import InferredSchema
from sigcli.reading.sources import Source
from sigcli.report import Report
from sigcli.series.batch import Rows
from sigcli.series.grouping import Grouper, numbered
from sigcli.series.keys import KeyTable
from sigcli.series.moments import Moments


def new_reader(sources: Sequence[Source], recipe: Recipe, run: Run, report: Report) -> Reader:
    by_stem: dict[str, Source] = {}
    for source in sources if recipe.id_from_file else ():
        if (other := by_stem.setdefault(source.stem, source)) is not source:
            raise DataError(
                f"With --id-from-file, {listed([other.label, source.label])} would "
                f"both be series {quoted(source.stem)}."
            )
    reader = Reader(sources, recipe, run.thread_count, report)
    reader.check_layout = partial(check_layout, max_features=run.max_features)
    return reader


def gather(
    reader: Reader,
    run: Run,
    known_keys: Sequence[pa.Array] = (),
    admit: Callable[[Rows, KeyTable], Rows] = lambda rows, keys: rows,
) -> tuple[Grouper, Moments]:
    """Reads all the input, and groups by series the rows that `admit` lets through."""

    def consume(chunks: Iterator[Observations]) -> tuple[Grouper, Moments]:
        grouper, moments = Grouper(KeyTable(), run.budget, run.temp_dir), Moments()
        if known_keys:
            grouper.keys.number(known_keys)
        for chunk in chunks:
            rows = admit(numbered(chunk, grouper.keys, reader.labels.keys), grouper.keys)
            if reader.recipe.needs_statistics:
                moments.observe(rows.values, reader.layout.recipe)
            grouper.add(rows)
        return grouper, moments

    return reader.read(consume)


def prepare(reader: Reader, moments: Moments, run: Run, report: Report) -> Extractor:
    """Settles the recipe, and says what was guessed."""
    layout = reader.layout
    _say_what_was_guessed(layout, reader.survey, report)
    report.warn(*idle_options(layout.recipe, run))
    if layout.recipe.needs_statistics:
        layout = layout.with_recipe(statistics=moments.statistics(layout.recipe))
        if layout.recipe.is_trailing:
            report.warn(
                "--standardize takes its statistics from all rows, "
                "so later rows affect earlier windows. "
                "Use a --recipe saved from training data."
            )
    features = FeatureSet(layout.recipe, run.max_features, is_continued=run.state is not None)
    return Extractor(layout, features, run.thread_count)


def conclude(outcome: Outcome, reader: Reader, rows_read: int, report: Report) -> Outcome:
    report.warn(*reader.warning_counts.warnings(), *outcome.warning_counts.warnings())
    if not reader.survey.has_rows:
        report.warn("The input has no rows.")
    outcome.rows_read = rows_read
    return outcome


def _say_what_was_guessed(layout: Layout, survey: InferredSchema, report: Report) -> None:
    report.notice(*layout.notices)
    report.warn(*layout.warnings)
    for name in layout.channels:
        signs = sorted(survey.total[name].signs)
        if len(signs) > 1:
            report.warn(
                f"Column {quoted(name)} mixes {listed(signs)}. "
                "The signs are dropped, and nothing is converted."
            )
        elif signs == ["%"]:
            report.notice(f"Column {quoted(name)}: 5% is read as 5.")
