"""What there is to draw of one series, taken from the very stages that `extract` runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sigcli.arrays import Array, Floats
from sigcli.errors import DataError, UsageError, listed, quoted, suggestion
from sigcli.features.extractor import Extractor, span_in_ticks
from sigcli.features.feature_set import FeatureSet
from sigcli.features.windows import as_series, trailing_windows, whole_series
from sigcli.jobs.delivery import in_memory
from sigcli.jobs.stages import conclude, gather, new_reader, prepare
from sigcli.options.declare import Names
from sigcli.options.recipe import Recipe
from sigcli.options.run import Run
from sigcli.paths.trace import trace
from sigcli.paths.transforms import stream_of
from sigcli.reading.clock import Clock
from sigcli.reading.sources import Source
from sigcli.report import Report, WarningCounts
from sigcli.series.batch import SeriesBatch
from sigcli.series.grouping import Grouper
from sigcli.words.names import letter_of


@dataclass(frozen=True)
class Subject:
    name: str
    features: FeatureSet
    times: Array
    values: Floats  # of the stream, before any transform
    axes: tuple[str, str]
    path: Floats  # (points, 2)
    area: float
    row: Floats  # the features of the whole path


def find_subject(
    sources: Sequence[Source], recipe: Recipe, run: Run, wanted: Names, axes: Names, report: Report
) -> Subject:
    """With trailing windows, the subject is the series' last window."""
    reader = new_reader(sources, recipe, run, report)
    grouper, moments = gather(reader, run)
    extractor = prepare(reader, moments, run, report)
    layout, recipe, letters = extractor.layout, extractor.layout.recipe, extractor.features.letters
    name, batch = _find_series(grouper, wanted)
    table, outcome = in_memory([batch], extractor, reader.labels)
    conclude(outcome, reader, 0, report)
    if not outcome.rows_written:
        raise DataError(f"Series {quoted(name)} has too few rows for these options.")

    first, second = _find_axes(axes, letters, recipe)
    # Not every recipe has the signed area among its features.
    words = (f"{letters[first]}__{letters[second]}", f"{letters[second]}__{letters[first]}")
    of_area = replace(
        recipe, words=words, logsig=False, dyadic=0, constant=False, rescale="none", dtype="float64"
    )
    by_area = Extractor(
        replace(layout, recipe=of_area), FeatureSet(of_area, len(words)), run.thread_count
    )
    forward, backward = in_memory([batch], by_area, reader.labels)[0].features()[-1]
    if np.isnan(forward):
        raise DataError(
            f"Series {quoted(name)} never observes one of "
            f"{listed([letters[first], letters[second]])}. Choose other --axes."
        )

    batch = extractor.cleaned(batch, WarningCounts()).batch
    stream = stream_of(batch, layout)
    windows = (
        trailing_windows(stream, recipe, span_in_ticks(layout))
        if recipe.is_trailing
        else whole_series(stream)
    )
    window = windows.select(windows.sizes >= recipe.min_rows).select(slice(-1, None))
    rows = slice(window.first[0], window.last[0] + 1)
    return Subject(
        name,
        extractor.features,
        _drawable(batch.times[rows], layout.clock),
        batch.values[rows],
        (letters[first], letters[second]),
        trace(as_series(stream, window), recipe)[:, [first, second]],
        (forward - backward) / 2,
        table.features()[-1, recipe.constant :][: len(extractor.features.words)],
    )


def _drawable(times: Array, clock: Clock) -> Array:
    """Dates, unless an axis around them could reach beyond Matplotlib's years 1 to 9999."""
    if clock.unit is None:
        return times
    years = 1970 + times / clock.ticks_per("d") / 365.2425
    return (
        times.astype(f"datetime64[{clock.unit}]") if 1000 < years[0] <= years[-1] < 9000 else years
    )


def _find_series(grouper: Grouper, wanted: Names) -> tuple[str, SeriesBatch]:
    """A key of several columns is given with commas, or by repeating the flag."""
    count = grouper.keys.size
    if count == 0:
        raise DataError("The input has no series to draw.")
    columns = [map(str, key.to_pylist()) for key in grouper.keys.keys(0, count)]
    names = list(map(",".join, zip(*columns, strict=True)))
    name = ",".join(wanted) if wanted or count > 1 else names[0]
    if name not in names:
        problem = (
            f"There is no series {quoted(name)}.{suggestion(name, names[:10_000])}"
            if wanted
            else "Choose one with --series."
        )
        raise UsageError(f"{problem} The series are {listed(names)}.")
    number = names.index(name)
    batch = next(batch for batch in grouper.batches() if batch.numbers[-1] >= number)
    return name, batch.slice(number - batch.numbers[0], number - batch.numbers[0] + 1)


def _find_axes(given: Names, letters: Names, recipe: Recipe) -> tuple[int, int]:
    values, first = len(recipe.value_names), int(recipe.has_time_channel)
    if len(letters) < 2:
        raise UsageError(
            "A path of one channel has no plane to be drawn in. Leave out --time-aug none."
        )
    if not given:
        return (
            (first, first + values)
            if recipe.lead_lag
            else (first, first + 1)
            if values > 1
            else (0, 1)
        )
    names = [letter_of(name).casefold() for name in ",".join(given).split(",")]
    places = {letter.casefold(): place for place, letter in enumerate(letters)}
    if len(set(names)) != 2 or len(names) != 2 or not places.keys() >= set(names):
        raise UsageError(f"--axes needs two of the letters {listed(letters)}.")
    return places[names[0]], places[names[1]]
