"""Labelled series: read once, and sampled where they are many."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigcli.arrays import Array, Floats, Ints, offsets_of, ranks
from sigcli.arrow import TEXT, take, to_flags
from sigcli.errors import DataError, UsageError, listed, quoted
from sigcli.features.extractor import Extractor
from sigcli.features.windows import output_windows
from sigcli.jobs.delivery import report_warnings
from sigcli.jobs.intake import Gathered, gather
from sigcli.jobs.scheduling import batch_tasks, run_tasks
from sigcli.options.computed import USUAL_NAMES
from sigcli.options.inheritance import Draft
from sigcli.options.name_lists import folded, split_names
from sigcli.options.recipe import Recipe
from sigcli.options.run import Run
from sigcli.reading.cells.labels import LabelType, is_blank
from sigcli.reading.config import ReadConfig
from sigcli.reading.observations import Rows
from sigcli.reading.resolved import ResolvedInput
from sigcli.reading.sources import Source
from sigcli.report import Report, WarningCounts
from sigcli.series.batch import SeriesBatch, series_name
from sigcli.series.cleaning import cleaned

_FEWEST_SAMPLED = 50
_LARGEST_FEATURE = 1e150  # Its square is still a float.


class OutOfTimeError(Exception):
    """A deadline passed while features were computed."""


@dataclass(frozen=True)
class Examples:
    """The series that give a row of features, with their labels. The rows may be on disk."""

    gathered: Gathered
    recipe: Recipe  # resolved and fitted
    run: Run
    series: Ints  # their numbers, rising
    sizes: Ints  # their rows
    labels: list[str]

    def sample(self, chosen: Ints) -> "Sample":
        """Brings some of the examples into memory. `chosen` must rise."""
        is_chosen, batches = np.zeros(self.gathered.grouper.keys.size, bool), []
        is_chosen[self.series[chosen]] = True
        for batch in self.gathered.grouper.batches(is_last_use=False):
            if (is_wanted := is_chosen[batch.numbers]).any():
                batches.append(
                    batch
                    if is_wanted.all()
                    else batch.take_rows(np.flatnonzero(is_wanted[batch.owners]))
                )
        return Sample(self, chosen, _concatenated(batches))

    def drawn(self, strata: Array, most_series: int, most_values: int, seed: int) -> Ints:
        """A random choice within the limits, with each stratum in proportion."""
        values = self.sizes.sum() * max(len(self.recipe.input_values), 1)
        count = min(
            most_series, max(math.ceil(len(strata) * most_values / values), _FEWEST_SAMPLED)
        )
        order = np.random.default_rng(seed).permutation(len(strata))
        order = order[np.argsort(strata[order], kind="stable")]
        sizes = np.unique(strata, return_counts=True)[1]
        return np.sort(
            order[np.argsort(ranks(sizes) / np.repeat(sizes, sizes), kind="stable")[:count]]
        )


@dataclass(frozen=True)
class Sample:
    examples: Examples
    chosen: Ints  # among the examples
    batch: SeriesBatch

    def pieces(self, recipe: Recipe, deadline: float = math.inf) -> Iterator[Floats]:
        """The features under a recipe, some rows at a time."""
        run = self.examples.run
        extractor = Extractor(recipe, self.examples.gathered.resolved.clock, run.max_features)
        for result in run_tasks(
            batch_tasks([self.batch], extractor, run.thread_count), run.thread_count
        ):
            if time.monotonic() > deadline:
                raise OutOfTimeError
            if result.rows is not None:
                yield result.rows.features.astype(np.float64, copy=False).clip(
                    -_LARGEST_FEATURE, _LARGEST_FEATURE
                )

    def features(self, recipe: Recipe, deadline: float = math.inf) -> Floats:
        return np.concatenate(list(self.pieces(recipe, deadline)))


def read_examples(
    sources: Sequence[Source], draft: Draft, label: str | None, run: Run, report: Report
) -> Examples:
    """The label becomes the first kept column."""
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
        if leaks := [n for n in roles.channels + roles.events if n in (*roles.ids, roles.kept[0])]:
            raise UsageError(
                f"An ID or the label must not be a feature. Take {listed(leaks)} out of "
                "--channels and --events."
            )

    never_channels = USUAL_NAMES["id"] + USUAL_NAMES["keep"]
    gathered = gather(
        sources,
        ReadConfig(draft, run.thread_count, never_channels=never_channels),
        run,
        report,
        check,
    )
    resolved, recipe = gathered.resolved, gathered.extractor(draft, run, report).recipe
    # Labels stay as they are written, since each file would be narrowed by itself.
    as_written = replace(resolved.labels.kept[0], found=TEXT)
    series, sizes, labels, warning_counts = [], [], list[str](), WarningCounts()
    for batch in gathered.grouper.batches(is_last_use=False):
        _check_labels(batch, resolved.labels.kept[0], resolved.roles.kept[0])
        batch = cleaned(batch, recipe, resolved.clock, warning_counts).batch
        windows = output_windows(batch, recipe, resolved.clock, warning_counts)
        series.append(batch.numbers[windows.series])
        sizes.append(windows.sizes)
        labels += map(str, as_written.restored(take(batch.rows.kept[0], windows.last)).to_pylist())
    report_warnings(resolved, report, gathered.warning_counts, warning_counts)
    if not labels:
        raise DataError("No series is left to learn from or to score.")
    return Examples(gathered, recipe, run, np.concatenate(series), np.concatenate(sizes), labels)


def _concatenated(batches: list[SeriesBatch]) -> SeriesBatch:
    return SeriesBatch(
        np.concatenate([batch.numbers for batch in batches]),
        [
            pa.concat_arrays(pieces)
            for pieces in zip(*(batch.keys for batch in batches), strict=True)
        ],
        offsets_of(np.concatenate([batch.sizes for batch in batches])),
        Rows.concatenate([batch.rows for batch in batches]),
    )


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
