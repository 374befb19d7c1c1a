"""Completes a resolved recipe with what must be learnt from all the rows."""

from collections.abc import Iterator

from sigcli.errors import DataError, UsageError, listed
from sigcli.features.extractor import Extractor
from sigcli.features.feature_set import FeatureSet
from sigcli.features.windows import check_span_fits
from sigcli.options.inheritance import Draft, refit_warning
from sigcli.options.recipe import Recipe
from sigcli.options.rules import idle_options
from sigcli.options.run import Run
from sigcli.reading.resolved import ResolvedInput
from sigcli.report import Report
from sigcli.series.moments import Moments


def fitted_extractor(
    resolved: ResolvedInput, moments: Moments, draft: Draft, run: Run, report: Report
) -> Extractor:
    """Fits what the recipe lacks, and says what was guessed and what is doubtful."""
    recipe = resolved.recipe
    if resolved.schema.has_rows:
        # Once more, since the first rows may have had no time to tell its type by.
        check_fits_hold(recipe, draft, FeatureSet(recipe, run.max_features))
        check_span_fits(recipe.windows, resolved.clock.time_type)
    report.notice(*resolved.notices)
    report.warn(*draft.warnings, *resolved.warnings, *idle_options(recipe, run))
    if recipe.lacks_statistics:
        report.warn(*_warnings_on_fitting(recipe, draft))
        saved = recipe.fitted.statistics or {}
        recipe = recipe.with_values(statistics={**moments.statistics(recipe), **saved})
    return Extractor(recipe, resolved.clock, run.max_features, is_continued=run.state is not None)


def check_fits_hold(recipe: Recipe, draft: Draft, features: FeatureSet) -> None:
    """Refuses input to which the saved fits do not apply, unless a flag explains why."""
    if (lacking := _without_saved_statistics(recipe)) and not draft.may_extend_statistics:
        raise UsageError(f"The recipe has no statistics to standardize {listed(lacking)} with.")
    before, now = draft.recipe.fitted.times, recipe.fitted.times
    if before not in (None, now) and features.depends_on_time_unit:
        found = "row numbers" if recipe.columns.row_order else now
        raise DataError(
            f"The recipe's times were {before}, but these are {found}, so --time-aug elapsed "
            f"would give them in another unit. Convert the times to {before}."
        )


def _without_saved_statistics(recipe: Recipe) -> list[str]:
    """The values that saved statistics leave out."""
    saved = recipe.fitted.statistics
    if saved is None or not recipe.features.standardize:
        return []
    return [name for name in recipe.value_names if name not in saved]


def _warnings_on_fitting(recipe: Recipe, draft: Draft) -> Iterator[str]:
    if (lacking := _without_saved_statistics(recipe)) and "channels" in draft.flags:
        yield refit_warning(f"For {listed(lacking)}, the recipe's statistics", "--channels")
    if recipe.windows.is_trailing:
        yield (
            "--standardize takes its statistics from all rows, so later rows affect earlier "
            "windows. Use a --recipe saved from training data."
        )
