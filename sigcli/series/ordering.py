"""Puts each series in time order, and deals with repeated times and stacked input."""

import numpy as np

from sigcli.arrays import Flags, ranks
from sigcli.errors import DataError, UsageError
from sigcli.options.recipe import Recipe
from sigcli.reading.clock import Clock
from sigcli.report import WarningCounts
from sigcli.series.batch import SeriesBatch

_OUTCOMES = {
    "keep": "All are kept, in input order, so the path jumps; see --duplicates.",
    "first": "The first of each time is used.",
    "last": "The last of each time is used.",
    "mean": "The mean of each time is used.",
}


def in_time_order(
    batch: SeriesBatch, recipe: Recipe, clock: Clock, warning_counts: WarningCounts
) -> SeriesBatch:
    """Sorted stably, with --duplicates applied, and a column of values for each channel."""
    if not recipe.columns.time:
        return batch.with_cells(times=ranks(batch.sizes))
    continues = batch.continues_series
    if (
        recipe.columns.kind is None
        and not ((batch.times[1:] <= batch.times[:-1]) & continues).any()
    ):
        return batch
    if ((batch.times[1:] < batch.times[:-1]) & continues).any():
        batch = batch.take_rows(np.lexsort((batch.times, batch.owners)))
    if recipe.columns.kind is None:
        return _without_repeats(batch, batch.repeats_time, recipe, clock, warning_counts)
    return _unstacked(batch, recipe, clock, warning_counts)


def _without_repeats(
    batch: SeriesBatch, repeats: Flags, recipe: Recipe, clock: Clock, warning_counts: WarningCounts
) -> SeriesBatch:
    """`repeats` marks each row that is a duplicate of the row before."""
    if not repeats.any():
        return batch
    policy, example = recipe.rows.duplicates, batch.place(int(repeats.argmax()), clock)
    if recipe.columns.assumes_one_series:
        raise UsageError(
            f"No column looks like a series ID, yet there is more than one row of {example}. "
            "Name the ID with --id, or give --id-from-file."
        )
    if policy == "error":
        raise DataError(
            f"There is more than one row of {example}. "
            "--duplicates keep, first, last or mean allows that."
        )
    warning_counts.add(
        "Found {count}, such as {example}. " + _OUTCOMES[policy],
        "repeated time",
        repeats.sum(),
        example,
    )
    if policy == "keep":
        return batch
    firsts = np.flatnonzero(~repeats)
    chosen = batch.take_rows(
        firsts if policy == "first" else np.append(firsts[1:], len(repeats)) - 1
    )
    if policy != "mean":
        return chosen
    is_seen = ~np.isnan(batch.values)
    totals = np.add.reduceat(np.where(is_seen, batch.values, 0), firsts)
    counts = np.add.reduceat(is_seen, firsts, dtype=np.int64)
    return chosen.with_cells(values=np.where(counts > 0, totals / np.maximum(counts, 1), np.nan))


def _unstacked(
    batch: SeriesBatch, recipe: Recipe, clock: Clock, warning_counts: WarningCounts
) -> SeriesBatch:
    """One row for each time. Where a kind repeats at a time, its n-th value goes to an n-th row."""
    instants = np.cumsum(~batch.repeats_time)
    by_kind = batch.take_rows(np.lexsort((batch.rows.codes[:, 0], instants)))
    by_kind = _without_repeats(by_kind, _repeats_kind(by_kind), recipe, clock, warning_counts)

    starts_instant = ~by_kind.repeats_time
    rows = np.arange(len(starts_instant))
    occurrences = rows - np.maximum.accumulate(rows * ~_repeats_kind(by_kind))
    heights = np.maximum.reduceat(occurrences, np.flatnonzero(starts_instant)) + 1
    wide_rows = (np.cumsum(heights) - heights)[np.cumsum(starts_instant) - 1] + occurrences
    last_at_instant = np.flatnonzero(np.diff(instants, append=-1))
    wide = batch.take_rows(np.repeat(last_at_instant, heights))
    wide.check_fits(wide.sizes, len(recipe.held_values))
    held = {name: place for place, name in enumerate(recipe.held_values)}
    columns = np.array([held.get(name, -1) for name in recipe.input_values])[
        by_kind.rows.codes[:, 0]
    ]
    values, is_held = np.full((wide.rows.size, len(held)), np.nan), columns >= 0
    values[wide_rows[is_held], columns[is_held]] = by_kind.values[is_held, 0]
    return wide.with_cells(values=values, codes=wide.rows.codes[:, 1:])


def _repeats_kind(batch: SeriesBatch) -> Flags:
    """Whether the row before has the same series, time and kind."""
    return batch.repeats_time & (np.diff(batch.rows.codes[:, 0], prepend=-1) == 0)
