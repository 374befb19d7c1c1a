"""A job that continues from a state file, and replaces it once the output is safe."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from sigcli.arrays import Array
from sigcli.errors import DataError, UsageError, listed, quoted
from sigcli.features.extractor import Extractor, Task
from sigcli.jobs.delivery import OpenWriter, Outcome, check_layout, deliver
from sigcli.jobs.recipe_files import save_recipe
from sigcli.jobs.stages import conclude, gather, new_reader, prepare
from sigcli.jobs.state.series_state import State
from sigcli.jobs.state.state_file import locked, read_state, write_state
from sigcli.options.declare import Names, flag, options_of
from sigcli.options.recipe import TEXT, Recipe
from sigcli.options.run import Run
from sigcli.reading.clock import Layout
from sigcli.reading.fragments import folded
from sigcli.reading.reader import Reader
from sigcli.reading.schema import InferredSchema
from sigcli.reading.sources import Source
from sigcli.report import Report
from sigcli.series.batch import Rows, series_name
from sigcli.series.keys import KeyTable
from sigcli.series.moments import Moments


def run_continued(
    path: Path,
    sources: Sequence[Source],
    recipe: Recipe,
    run: Run,
    open_writer: OpenWriter,
    report: Report,
) -> Outcome:
    with locked(path):
        saved = read_state(path) if path.exists() else None
        if saved and saved.moments is not None and run.recipe and run.recipe.samefile(path):
            recipe = replace(recipe, statistics=None)  # The state's own go on following the rows.
        reader = new_reader(
            sources, recipe if saved is None else _inheriting(recipe, saved.recipe), run, report
        )
        reader.earlier_times = saved and saved.clock.type

        def check(layout: Layout) -> None:
            check_layout(layout, run.max_features)
            if not layout.time:
                raise UsageError(
                    "--state needs a time column, to tell new rows from old. Give --time."
                )
            if saved:
                _check_kept_columns(saved.recipe.keep or (), reader.survey)
                _check_same_recipe(layout.recipe, saved, path)

        reader.check_layout = check
        grouper, moments = gather(
            reader,
            run,
            saved.keys if saved else [],
            lambda rows, keys: _new_rows(rows, keys, saved, reader, run),
        )
        if saved:
            _catch_up(saved, reader, moments, has_own_kinds=recipe.kinds is not None)
        elif reader.survey.has_rows and recipe.channels is None:
            report.warn(*_blank_columns(reader))
        extractor = prepare(reader, moments, run, report)
        state = _grown(saved, grouper.keys, reader, moments, extractor)

        def tasks() -> Iterator[Task]:
            for group in extractor.groups(grouper.batches()):
                yield from state.advance(group, extractor)
            state.gather_kept()
            if not recipe.expanding:
                yield from state.whole_series_tasks(extractor)

        report.begin("Computing", None)
        outcome = deliver(tasks(), extractor, reader.labels, open_writer, report)
        save_recipe(state.recipe, run.save_recipe)
        if grouper.keys.size:  # Without a row, the guessed columns are not worth keeping.
            write_state(state, path)
    return conclude(outcome, reader, grouper.rows, report)


def _inheriting(recipe: Recipe, saved: Recipe) -> Recipe:
    """What would be guessed is taken from the state, since a guess could change from day to day."""
    guessed = ["time", "channels", "keep", "kinds", "date_order"]
    guessed += [] if recipe.id_from_file else ["id"]
    inherited = {name: getattr(saved, name) for name in guessed if getattr(recipe, name) is None}
    spelt_as_saved = recipe.saved | {"id", "time", "channels", "keep", "kind"}
    return replace(recipe, **inherited, decimal_commas=saved.decimal_commas, saved=spelt_as_saved)


def _blank_columns(reader: Reader) -> Iterator[str]:
    for name in reader.survey.blank(reader.layout.watched):
        yield (
            f"Column {quoted(name)} is blank so far, so this state will never use it. "
            "If it is a channel, start the state with --channels."
        )


def _check_kept_columns(kept: Names, survey: InferredSchema) -> None:
    if lacking := [name for name in kept if survey.columns.find(name) is None]:
        raise DataError(
            f"The input lacks {listed(lacking)}, which the state keeps for each series."
        )


def _check_same_recipe(recipe: Recipe, saved: State, path: Path) -> None:
    def comparable(value: Any) -> Any:
        return tuple(map(folded, value)) if isinstance(value, tuple) else value

    def shown(value: Any) -> str:
        if isinstance(value, bool) or not value:
            return "on" if value else "off"
        return listed(value) if isinstance(value, tuple) else quoted(value)

    names = [
        name
        for name, option in options_of(Recipe).items()
        if option.group != TEXT and name != "bad_rows"
    ]
    differences = [
        f"{flag(name)} is {shown(getattr(saved.recipe, name))} there, "
        f"and {shown(getattr(recipe, name))} here."
        for name in [*names, "kinds"]
        if comparable(getattr(recipe, name)) != comparable(getattr(saved.recipe, name))
    ]
    may_follow = recipe.statistics is None and saved.moments is not None
    if (
        recipe.standardize
        and saved.recipe.standardize
        and not may_follow
        and recipe.statistics != saved.recipe.statistics
    ):
        differences.append("The statistics of --standardize differ.")
    if differences:
        advice = "Give the same options, or that file as --recipe, or start another state."
        raise UsageError(
            "\n".join([f"The state {quoted(path)} has another recipe.", *differences, advice])
        )


def _new_rows(rows: Rows, keys: KeyTable, saved: State | None, reader: Reader, run: Run) -> Rows:
    if saved is None:
        return rows
    clock, known = reader.layout.clock, len(saved.rows)
    seen = clock.adopted(saved.seen_time[np.minimum(rows.series, known - 1)], saved.clock)
    is_old = (rows.series < known) & (rows.times <= seen)
    if not is_old.any():
        return rows
    row = int(is_old.argmax())
    name = series_name(keys.keys(rows.series[row], rows.series[row] + 1), 0)
    example = f"{name} at time {clock.shown(rows.times[row])}"
    if run.overlap == "error":
        raise DataError(
            f"There is a row of {example}, "
            f"but the state has that series up to {clock.shown(seen[row])}. "
            "--overlap skip leaves such rows out."
        )
    reader.warning_counts.add(
        "Skipped {count} that the state had passed, such as {example}.",
        "row",
        is_old.sum(),
        example,
    )
    return rows.take(np.flatnonzero(~is_old))


def _catch_up(saved: State, reader: Reader, moments: Moments, has_own_kinds: bool) -> None:
    """Adds what the state knows of all earlier rows to what the reader found in today's."""
    known: Names = saved.recipe.kinds or ()
    if not has_own_kinds and (new_kinds := sorted(reader.survey.kinds - set(known))):
        raise DataError(
            f"The state has no channel for the new kinds {listed(new_kinds)}. Start another state."
        )
    moments.merge(saved.moments or Moments())
    for earlier, kind in zip(
        saved.labels.keys + saved.labels.kept, reader.labels.keys + reader.labels.kept, strict=True
    ):
        if earlier.carrier != kind.carrier:
            raise DataError(
                "An ID or kept column is binary in the state and not in the input, or the reverse."
            )
        kind.merge(earlier)


def _grown(
    saved: State | None, keys: KeyTable, reader: Reader, moments: Moments, extractor: Extractor
) -> State:
    """The saved state under today's layout, with room for today's new series."""
    layout, count = extractor.layout, keys.size
    rows = np.full((count, len(layout.recipe.value_names)), np.nan)
    times: Array = np.zeros(count, layout.clock.dtype)
    state = State(
        layout.recipe,
        layout.clock,
        reader.labels,
        moments if reader.recipe.needs_statistics else None,
        keys.keys(0, count) if count else [],
        [pa.nulls(count, kind.carrier) for kind in reader.labels.kept],
        np.zeros(count, np.int64),
        times,
        times.copy(),
        rows,
        rows.copy(),
        np.zeros((count, extractor.features.algebra.size)),
    )
    if saved is None:
        return state
    known = len(saved.rows)
    for name in ("rows", "first_row", "last_row", "signature"):
        getattr(state, name)[:known] = getattr(saved, name)
    for name in ("seen_time", "last_time"):
        getattr(state, name)[:known] = layout.clock.adopted(getattr(saved, name), saved.clock)
    state.kept = [
        pa.concat_arrays([old, new[known:]])
        for old, new in zip(saved.kept, state.kept, strict=True)
    ]
    if state.moments is not None:
        state.restandardize(saved.recipe, extractor)
    return state
