"""Labelled series, read once and held in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from sigcli.arrays import Array
from sigcli.arrow import TEXT, take, to_flags
from sigcli.errors import DataError, UsageError, listed, quoted
from sigcli.features.extractor import Extractor
from sigcli.features.feature_set import FeatureSet
from sigcli.jobs.delivery import check_layout, in_memory
from sigcli.jobs.stages import conclude, gather, new_reader, prepare
from sigcli.options.recipe import USUAL_NAMES, Recipe
from sigcli.options.run import Run
from sigcli.reading.cells.labels import LabelType, is_blank
from sigcli.reading.clock import Layout
from sigcli.reading.reader import Reader
from sigcli.reading.sources import Source
from sigcli.report import Report
from sigcli.series.batch import SeriesBatch, series_name

_FLOAT32_MAX = np.finfo(np.float32).max


@dataclass(frozen=True)
class Examples:
    """The label is the first kept column."""

    reader: Reader
    layout: Layout
    batches: list[SeriesBatch]
    run: Run

    def table(self, recipe: Recipe, report: Report) -> tuple[Array, list[str], list[str]]:
        """The features under a recipe, each row's label, and the features' names."""
        features = FeatureSet(recipe, self.run.max_features)
        extractor = Extractor(replace(self.layout, recipe=recipe), features, self.run.thread_count)
        table, outcome = in_memory(self.batches, extractor, self.reader.labels)
        conclude(outcome, self.reader, 0, report)
        if not outcome.rows_written:
            raise DataError("No series is left to learn from or to score.")
        labels = list(map(str, table.labels().column(len(self.layout.key_names)).to_pylist()))
        # Forests work in float32, and only the order of the values matters to them.
        return (
            table.features().clip(-_FLOAT32_MAX, _FLOAT32_MAX).astype(np.float32),
            labels,
            features.names,
        )


def read_examples(
    sources: Sequence[Source], recipe: Recipe, label: str | None, run: Run, report: Report
) -> Examples:
    if label is not None:
        others = [
            name
            for names in recipe.keep or ()
            for name in names.split(",")
            if name.casefold() != label.casefold()
        ]
        recipe = replace(recipe, keep=(label, *others), saved=recipe.saved - {"keep"})
    reader = new_reader(
        sources,
        replace(recipe, never_channels=USUAL_NAMES["id"] + USUAL_NAMES["keep"]),
        run,
        report,
    )

    def check(layout: Layout) -> None:
        check_layout(layout, run.max_features)
        if label is None and len(layout.kept) != 1:
            raise UsageError(
                "Name the column to predict with --label. "
                f"The columns are {listed(reader.survey.columns.names)}."
            )
        if leaks := [name for name in layout.channels if name in (*layout.ids, layout.kept[0])]:
            raise UsageError(
                f"An ID or the label must not be a feature. Take {listed(leaks)} out of --channels."
            )

    reader.check_layout = check
    grouper, moments = gather(reader, run)
    batches = list(grouper.batches())
    for batch in batches:
        _check_labels(batch, reader.labels.kept[0], reader.layout.kept[0])
    reader.labels.kept[0].found = TEXT  # As written, since each file would be narrowed by itself.
    return Examples(reader, prepare(reader, moments, run, report).layout, batches, run)


def _check_labels(batch: SeriesBatch, kind: LabelType, name: str) -> None:
    labels = kind.restored(batch.kept[0])
    faults = {
        "is missing": is_blank(batch.kept[0]) | to_flags(labels.is_null(nan_is_null=True)),
        "changes": to_flags(pc.not_equal(labels, take(labels, batch.offsets[batch.owners]))),
    }
    for problem, rows in faults.items():
        if rows.any():
            series = series_name(batch.keys, batch.owners[rows.argmax()])
            raise DataError(
                f"The label {quoted(name)} {problem} within {series}. "
                "Each series needs one label, on all its rows."
            )
