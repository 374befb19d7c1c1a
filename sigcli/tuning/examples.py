"""Labelled series, read once and held in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from sigcli.arrays import Array
from sigcli.arrow import TEXT, take, to_flags
from sigcli.errors import DataError, UsageError, listed, quoted
from sigcli.features.extractor import Extractor
from sigcli.jobs.delivery import in_memory, report_warnings
from sigcli.jobs.intake import Gathered, gather
from sigcli.options.computed import USUAL_NAMES
from sigcli.options.inheritance import Draft
from sigcli.options.name_lists import folded, split_names
from sigcli.options.recipe import Recipe
from sigcli.options.run import Run
from sigcli.reading.cells.labels import LabelType, is_blank
from sigcli.reading.config import ReadConfig
from sigcli.reading.resolved import ResolvedInput
from sigcli.reading.sources import Source
from sigcli.report import Report
from sigcli.series.batch import SeriesBatch, series_name

_FLOAT32_MAX = np.finfo(np.float32).max


@dataclass(frozen=True)
class Examples:
    """Labelled series. The label is the first kept column."""

    gathered: Gathered
    recipe: Recipe
    batches: list[SeriesBatch]
    run: Run

    def table(self, recipe: Recipe, report: Report) -> tuple[Array, list[str], list[str]]:
        """The features under a recipe, each row's label, and the features' names."""
        resolved = self.gathered.resolved
        extractor = Extractor(recipe, resolved.clock, self.run.max_features)
        # Labels stay as they are written, since each file would be narrowed by itself.
        types = resolved.labels._replace(
            kept=[replace(t, found=TEXT) for t in resolved.labels.kept]
        )
        table, outcome = in_memory(self.batches, extractor, types, self.run.thread_count)
        report_warnings(resolved, report, self.gathered.warning_counts, outcome.warning_counts)
        if not outcome.rows_written:
            raise DataError("No series is left to learn from or to score.")
        labels = list(map(str, table.labels().column(len(recipe.key_names)).to_pylist()))
        # Forests work in float32, and only the order of the values matters to them.
        features = table.features().clip(-_FLOAT32_MAX, _FLOAT32_MAX).astype(np.float32)
        return features, labels, extractor.names


def read_examples(
    sources: Sequence[Source], draft: Draft, label: str | None, run: Run, report: Report
) -> Examples:
    if label is not None:
        others = (
            n for n in split_names(draft.recipe.columns.keep or ()) if folded(n) != folded(label)
        )
        draft = draft.overridden(keep=(label, *others))

    def check(resolved: ResolvedInput) -> None:
        roles = resolved.roles
        if label is None and len(roles.kept) != 1:
            raise UsageError(
                "Name the column to predict with --label. "
                f"The columns are {listed(resolved.schema.columns.names)}."
            )
        if leaks := [name for name in roles.channels if name in (*roles.ids, roles.kept[0])]:
            raise UsageError(
                f"An ID or the label must not be a feature. Take {listed(leaks)} out of --channels."
            )

    never_channels = USUAL_NAMES["id"] + USUAL_NAMES["keep"]
    config = ReadConfig(draft, run.thread_count, never_channels=never_channels)
    gathered = gather(sources, config, run, report, check)
    recipe = gathered.extractor(draft, run, report).recipe
    resolved, batches = gathered.resolved, list(gathered.grouper.batches())
    for batch in batches:
        _check_labels(batch, resolved.labels.kept[0], resolved.roles.kept[0])
    return Examples(gathered, recipe, batches, run)


def _check_labels(batch: SeriesBatch, label_type: LabelType, name: str) -> None:
    labels = label_type.restored(batch.rows.kept[0])
    faults = {
        "is missing": is_blank(batch.rows.kept[0]) | to_flags(labels.is_null(nan_is_null=True)),
        "changes": to_flags(pc.not_equal(labels, take(labels, batch.offsets[batch.owners]))),
    }
    for problem, rows in faults.items():
        if rows.any():
            series = series_name(batch.keys, batch.owners[rows.argmax()])
            raise DataError(
                f"The label {quoted(name)} {problem} within {series}. "
                "Each series needs one label, on all its rows."
            )
