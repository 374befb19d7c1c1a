"""Completes a resolved recipe with what must be learnt from all the rows."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from sigcli.arrays import Ints
from sigcli.errors import DataError, UsageError, listed
from sigcli.features.extractor import Extractor
from sigcli.features.feature_set import FeatureSet, feature_sets
from sigcli.features.pooling import SIZES_COUNTED, auto_sizes
from sigcli.features.windows import block_windows, check_span_fits, output_windows
from sigcli.options.blocks import WINDOW_LENGTHS
from sigcli.options.declare import flag
from sigcli.options.inheritance import EXTEND_STATISTICS, Draft, refit_warning
from sigcli.options.recipe import Recipe
from sigcli.options.rules import idle_options
from sigcli.options.run import Run
from sigcli.reading.clock import Clock
from sigcli.reading.resolved import ResolvedInput
from sigcli.report import Report, WarningCounts
from sigcli.series.batch import SeriesBatch
from sigcli.series.cleaning import cleaned
from sigcli.series.moments import Moments

# For each block with --pool auto, by name: how many of its windows have each number of rows.
WindowSizes = Mapping[str, Ints]


def fitted_extractor(
    resolved: ResolvedInput,
    moments: Moments,
    window_sizes: WindowSizes,
    draft: Draft,
    run: Run,
    report: Report,
) -> Extractor:
    """Fits what the recipe lacks, and says what was guessed and what is doubtful."""
    recipe = resolved.recipe
    if resolved.schema.has_rows:
        # Once more, since the first rows may have had no time to tell its type by.
        check_fits_hold(recipe, draft, feature_sets(recipe, run.max_features))
        for block in (recipe, *recipe.block_recipes.values()):
            check_span_fits(block.windows, resolved.clock.time_type)
    report.notice(*resolved.notices)
    report.warn(*draft.warnings, *resolved.warnings, *idle_options(recipe, run))
    report.warn(*_warnings_on_fitting(recipe, draft))
    recipe = fitted(recipe, moments, window_sizes)
    return Extractor(recipe, resolved.clock, run.max_features, is_continued=run.state is not None)


def fitted(recipe: Recipe, moments: Moments, window_sizes: WindowSizes) -> Recipe:
    """A fit goes into its block if it rests on that block's own options, else to the top level."""
    top: dict[str, Any] = {}
    blocks = [dict(values) for values in recipe.blocks.block]
    for (name, block), own in zip(recipe.block_recipes.items(), blocks or [{}], strict=True):
        if block.features.standardize and (
            block.fitted.statistics is None or block.unstandardized_values
        ):
            is_own = "statistics" in own or block.features.log_values != recipe.features.log_values
            home = own if is_own else top
            known = home.get("statistics", block.fitted.statistics or {})
            home["statistics"] = {**known, **moments.statistics(block)}
        if block.pool_sizes is None:
            home = own if any(own.get(option) for option in ("pool", *WINDOW_LENGTHS)) else top
            home["pool_sizes"] = auto_sizes(window_sizes[name])
    return recipe.with_values(**top, block=tuple(blocks))


def needs_window_sizes(recipe: Recipe) -> bool:
    """Whether --pool auto has to see all series first."""
    return any(
        b.pool_sizes is None and not b.windows.rolling for b in recipe.block_recipes.values()
    )


def measure_windows(batches: Iterable[SeriesBatch], recipe: Recipe, clock: Clock) -> WindowSizes:
    """Goes through the batches only if `needs_window_sizes`."""
    blocks = {name: b for name, b in recipe.block_recipes.items() if b.pool_sizes is None}
    counts = {name: np.zeros(SIZES_COUNTED + 1, np.int64) for name in blocks}
    for name, block in list(blocks.items()):
        if block.windows.rolling:
            counts[name][min(block.windows.rolling, SIZES_COUNTED)] = 1
            del blocks[name]
    for batch in batches if blocks else ():
        clean = cleaned(batch, recipe, clock, WarningCounts()).batch
        windows = output_windows(clean, recipe, clock, WarningCounts())
        for name, block in blocks.items():
            sizes = block_windows(clean, windows, block, recipe, clock)[0].sizes
            counts[name] += np.bincount(
                np.minimum(sizes, SIZES_COUNTED), minlength=SIZES_COUNTED + 1
            )
    return counts


def check_fits_hold(recipe: Recipe, draft: Draft, features: list[FeatureSet]) -> None:
    """Refuses input to which the saved fits do not apply, unless a flag explains why."""
    if (lacking := _without_saved_statistics(recipe)) and not draft.may_extend_statistics:
        raise UsageError(f"The recipe has no statistics to standardize {listed(lacking)} with.")
    before, now = draft.recipe.fitted.times, recipe.fitted.times
    if before not in (None, now) and any(block.depends_on_time_unit for block in features):
        found = "row numbers" if recipe.columns.row_order else now
        raise DataError(
            f"The recipe's times were {before}, but these are {found}, so --time-aug elapsed "
            f"would give them in another unit. Convert the times to {before}."
        )


def _without_saved_statistics(recipe: Recipe) -> list[str]:
    """The values that saved statistics leave out."""
    blocks = (b for b in recipe.block_recipes.values() if b.fitted.statistics is not None)
    return list(dict.fromkeys(name for block in blocks for name in block.unstandardized_values))


def _warnings_on_fitting(recipe: Recipe, draft: Draft) -> Iterator[str]:
    if (lacking := _without_saved_statistics(recipe)) and (
        causes := sorted(draft.flags.keys() & EXTEND_STATISTICS)
    ):
        yield refit_warning(f"For {listed(lacking)}, the recipe's statistics", flag(causes[-1]))
    if recipe.lacks_statistics and recipe.windows.is_trailing:
        yield (
            "--standardize takes its statistics from all rows, so later rows affect earlier "
            "windows. Use a --recipe saved from training data."
        )
