"""Which options go together. These rules need no data, so they are applied before any is read."""

import codecs
from collections.abc import Iterator

from sigcli.errors import UsageError, quoted
from sigcli.options.declare import flag
from sigcli.options.quantities import parse_span
from sigcli.options.recipe import ALTERNATIVES, Recipe
from sigcli.options.run import Output, Run

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_SMALLEST_BUDGET = 1000


def check_recipe(recipe: Recipe) -> None:
    for group in ALTERNATIVES:
        given = [flag(name) for name in group if getattr(recipe, name)]
        _refuse(len(given) > 1, f"Choose one of {' and '.join(given)}.")
    _refuse(
        recipe.is_trailing and recipe.missing == "interpolate",
        "--missing interpolate reads later rows, which a trailing window must not. "
        "Use ffill or drop.",
    )
    _refuse(
        recipe.logsig and recipe.words is not None,
        "--words picks signature words, so not with --logsig.",
    )
    _refuse(
        recipe.row_order and recipe.kind is not None,
        "--kind joins on time, so not with --row-order.",
    )
    _refuse(
        recipe.rolling is not None and recipe.rolling < recipe.min_rows,
        "--min-rows is more than --rolling, so no window would be left.",
    )
    if recipe.rolling_span is not None:
        parse_span(recipe.rolling_span, "--rolling-span")
    _check_text_options(recipe)


def check_run(recipe: Recipe, run: Run, output: Output) -> None:
    _refuse(run.budget < _SMALLEST_BUDGET, "--memory is too small. It needs a unit, like 512MB.")
    if run.temp_dir is not None:
        _refuse(not run.temp_dir.is_dir(), f"--temp-dir {quoted(run.temp_dir)} is not a directory.")
    if run.state is not None:
        _check_state(recipe)
    if output.scheduler is not None:
        _refuse(run.state is not None, "--state runs on one machine, so not with --scheduler.")
        _refuse(run.grouped, "--scheduler groups the rows itself. Leave out --grouped.")
        _refuse(
            output.output is None
            or str(output.output) == "-"
            or output.format not in (None, "parquet"),
            "--scheduler writes Parquet parts. Name a directory for them with -o.",
        )


def idle_options(recipe: Recipe, run: Run) -> Iterator[str]:
    """Warnings about options that do less than they seem to."""
    needs = {
        "hold": (recipe.path == "hold", "--path hold"),
        "spline_degree": (recipe.path == "spline", "--path spline"),
        "basis": (recipe.logsig, "--logsig"),
        "time_unit": (recipe.time_aug == "elapsed", "--time-aug elapsed"),
        "stride": (recipe.is_trailing, "--rolling, --rolling-span or --expanding"),
    }
    for name, (is_met, needed) in needs.items():
        if not is_met and getattr(recipe, name) != getattr(Recipe, name):
            yield f"{flag(name)} changes nothing without {needed}."
    if run.overlap != Run.overlap and run.state is None:
        yield "--overlap changes nothing without --state."
    if not recipe.has_time_channel:
        if len(recipe.value_names) == 1 and not recipe.lead_lag:
            yield (
                "With one channel and --time-aug none, the features depend only on the end points."
            )
        if recipe.path in ("step", "hold") and not recipe.dyadic:
            yield f"With --time-aug none, --path {recipe.path} changes nothing."


def delimiter_of(recipe: Recipe) -> str | None:
    return recipe.delimiter and _DELIMITER_NAMES.get(recipe.delimiter, recipe.delimiter)


def _check_text_options(recipe: Recipe) -> None:
    if (delimiter := delimiter_of(recipe)) is not None:
        is_usable = len(delimiter) == 1 and delimiter.isascii() and delimiter not in '"\r\n\0'
        _refuse(not is_usable, "--delimiter must be one ASCII character, 'tab' or 'space'.")
    if recipe.thousands is not None:
        _refuse(
            len(recipe.thousands) != 1 or recipe.thousands.isalnum(),
            "--thousands must be one mark.",
        )
        _refuse(recipe.thousands == recipe.decimal, "--thousands and --decimal must differ.")
    if recipe.encoding is not None:
        try:
            "a".encode(codecs.lookup(recipe.encoding).name)
        except (LookupError, ValueError):
            raise UsageError(
                f"--encoding {quoted(recipe.encoding)} is not a known encoding."
            ) from None


def _check_state(recipe: Recipe) -> None:
    needs_old_rows = {
        "--path spline": recipe.path == "spline",
        "--dyadic": recipe.dyadic > 0,
        "--rolling": recipe.rolling is not None,
        "--rolling-span": recipe.rolling_span is not None,
        "--missing interpolate": recipe.missing == "interpolate",
        "--cumsum with --standardize and no saved statistics": recipe.cumsum
        and recipe.needs_statistics,
    }
    for what, is_used in needs_old_rows.items():
        _refuse(is_used, f"--state keeps no old rows, which {what} needs.")


def _refuse(is_wrong: bool, reason: str) -> None:
    if is_wrong:
        raise UsageError(reason)
