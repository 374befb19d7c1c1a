"""Transforms of the values, row by row: --log-values and --standardize."""

import numpy as np

from sigcli.arrays import Floats
from sigcli.errors import DataError, quoted
from sigcli.options.recipe import Recipe
from sigcli.paths.stream import Stream
from sigcli.reading.clock import Clock
from sigcli.series.batch import SeriesBatch

# Stands in for a channel that is never observed. The words with its letter are null; should a later
# run observe it, scaling those words by the first value gives what filling backwards would have.
UNOBSERVED = 1.0


def stream_of(batch: SeriesBatch, recipe: Recipe, clock: Clock) -> Stream:
    """Checks and transforms a clean batch."""
    spec = recipe.features
    if spec.log_values and (is_wrong := batch.values <= 0).any():
        row, channel = np.argwhere(is_wrong)[0]
        raise DataError(
            f"--log-values needs values above 0, but {quoted(recipe.value_names[channel])} is "
            f"{batch.values[row, channel]} in {batch.place(row, clock)}."
        )
    if spec.path == "spline" and (repeats := batch.repeats_time).any():
        raise DataError(
            f"A spline needs distinct times, but there is more than one row of "
            f"{batch.place(int(repeats.argmax()), clock)}. "
            "Use --duplicates first, last or mean."
        )
    values = transformed(batch.values, recipe)
    return Stream(batch.times, values, batch.offsets, clock.ticks_per(spec.time_unit))


def transformed(values: Floats, recipe: Recipe) -> Floats:
    if recipe.features.log_values:
        values = np.log(values)
    if recipe.features.standardize:
        means, deviations = channel_statistics(recipe)
        values = (values - means) / deviations
    is_unobserved = np.isnan(values)
    return np.where(is_unobserved, UNOBSERVED, values) if is_unobserved.any() else values


def channel_statistics(recipe: Recipe) -> tuple[Floats, Floats]:
    """The mean and the deviation of each column of values."""
    statistics = recipe.fitted.statistics or {}
    pairs = np.array([statistics[name] for name in recipe.value_names]).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1]
