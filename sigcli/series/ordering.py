"""Puts each series in time order, and deals with repeated times and stacked input."""

from dataclasses import replace

import numpy as np

from sigcli.arrays import Flags, ranks
from sigcli.errors import DataError
from sigcli.reading.clock import Layout
from sigcli.report import WarningCounts
from sigcli.series.batch import SeriesBatch

_OUTCOMES = {
    "keep": "All are kept, in input order, so the path jumps; see --duplicates.",
    "first": "The first of each time is used.",
    "last": "The last of each time is used.",
    "mean": "The mean of each time is used.",
}


def in_time_order(batch: SeriesBatch, layout: Layout, warning_counts: WarningCounts) -> SeriesBatch:
    """Sorted stably, with --duplicates applied, and a column of values for each channel."""
    if not layout.time:
        return replace(batch, times=ranks(batch.sizes))
    continues = batch.continues_series
    if layout.kind is None and not ((batch.times[1:] <= batch.times[:-1]) & continues).any():
        return batch
    if ((batch.times[1:] < batch.times[:-1]) & continues).any():
        batch = batch.with_rows(np.lexsort((batch.times, batch.owners)))
    if layout.kind is None:
        return _without_repeats(batch, _repeats_time(batch), layout, warning_counts)
    return _unstacked(batch, layout, warning_counts)


def _repeats_time(batch: SeriesBatch) -> Flags:
    return np.append(False, (batch.times[1:] == batch.times[:-1]) & batch.continues_series)


def _without_repeats(
    batch: SeriesBatch, repeats: Flags, layout: Layout, warning_counts: WarningCounts
) -> SeriesBatch:
    """`repeats` marks each row that is a duplicate of the row before."""
    if not repeats.any():
        return batch
    policy, example = layout.recipe.duplicates, batch.place(int(repeats.argmax()), layout.clock)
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
    chosen = batch.with_rows(
        firsts if policy == "first" else np.append(firsts[1:], len(repeats)) - 1
    )
    if policy != "mean":
        return chosen
    is_seen = ~np.isnan(batch.values)
    totals = np.add.reduceat(np.where(is_seen, batch.values, 0), firsts)
    counts = np.add.reduceat(is_seen, firsts, dtype=np.int64)
    return chosen.with_values(np.where(counts > 0, totals / np.maximum(counts, 1), np.nan))


def _unstacked(batch: SeriesBatch, layout: Layout, warning_counts: WarningCounts) -> SeriesBatch:
    """One row for each time. Where a kind repeats at a time, its n-th value goes to an n-th row."""
    batch_moments = np.cumsum(~_repeats_time(batch))
    by_kind = batch.with_rows(np.lexsort((batch.values[:, 1], batch_moments)))
    by_kind = _without_repeats(by_kind, _repeats_time_and_kind(by_kind), layout, warning_counts)

    starts_moment = ~_repeats_time(by_kind)
    rows = np.arange(len(starts_moment))
    occurrences = rows - np.maximum.accumulate(rows * ~_repeats_time_and_kind(by_kind))
    heights = np.maximum.reduceat(occurrences, np.flatnonzero(starts_moment)) + 1
    wide_rows = (np.cumsum(heights) - heights)[np.cumsum(starts_moment) - 1] + occurrences
    values = np.full((heights.sum(), len(layout.recipe.value_names)), np.nan)
    values[wide_rows, by_kind.values[:, 1].astype(np.int64)] = by_kind.values[:, 0]
    last_at_moment = np.flatnonzero(np.diff(batch_moments, append=-1))
    return batch.with_rows(np.repeat(last_at_moment, heights)).with_values(values)


def _repeats_time_and_kind(batch: SeriesBatch) -> Flags:
    return _repeats_time(batch) & (np.diff(batch.values[:, 1], prepend=-1) == 0)
