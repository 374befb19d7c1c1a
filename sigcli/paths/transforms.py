"""Transforms of the values, row by row."""

import numpy as np

from sigcli.arrays import Floats
from sigcli.errors import DataError, quoted
from sigcli.options.recipe import Recipe
from sigcli.paths.increments import Stream
from sigcli.reading.clock import Layout
from sigcli.series.batch import SeriesBatch

# Stands in for a channel that is never observed. The words with its letter are null; should a later
# run observe it, scaling those words by the first value gives what filling backwards would have.
UNOBSERVED = 1.0


def stream_of(batch: SeriesBatch, layout: Layout) -> Stream:
    """The batch must be in time order, with its gaps filled."""
    recipe = layout.recipe
    if recipe.log_values and (is_wrong := batch.values <= 0).any():
        row, channel = np.argwhere(is_wrong)[0]
        raise DataError(
            f"--log-values needs values above 0, but {quoted(recipe.value_names[channel])} is "
            f"{batch.values[row, channel]} in {batch.place(row, layout.clock)}."
        )
    if (
        recipe.path == "spline"
        and (repeats := (batch.times[1:] == batch.times[:-1]) & batch.continues_series).any()
    ):
        raise DataError(
            f"A spline needs distinct times, but there is more than one row of "
            f"{batch.place(int(repeats.argmax()), layout.clock)}. "
            "Use --duplicates first, last or mean."
        )
    values = transformed(batch.values, recipe)
    return Stream(batch.times, values, batch.offsets, layout.clock.ticks_per(recipe.time_unit))


def transformed(values: Floats, recipe: Recipe) -> Floats:
    if recipe.log_values:
        values = np.log(values)
    if recipe.standardize:
        means, deviations = channel_statistics(recipe)
        values = (values - means) / deviations
    is_unobserved = np.isnan(values)
    return np.where(is_unobserved, UNOBSERVED, values) if is_unobserved.any() else values


def channel_statistics(recipe: Recipe) -> tuple[Floats, Floats]:
    statistics = recipe.statistics or {}
    pairs = np.array([statistics[name] for name in recipe.value_names]).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1]
