"""Recipes as TOML: the form they take in files, and in the metadata of tables."""

from collections.abc import Mapping
from typing import Any, get_args

import tomli_w

from sigcli.errors import UsageError, printable, quoted
from sigcli.options.declare import Names, checked_options, file_key
from sigcli.options.fitted import (
    TimeType,
    parse_event_values,
    parse_statistics,
    values_from_file,
    values_to_file,
)
from sigcli.options.recipe import RECIPE_OPTIONS, Recipe
from sigcli.options.text_format import DateOrder, NumberStyle

FORMAT_VERSION = 2
METADATA_KEY = b"sigcli.recipe"


_STYLE_KEYS = (
    file_key("columns", Names)
    | file_key("decimal", RECIPE_OPTIONS["decimal"].type)
    | file_key("has_thousands", bool)
    | file_key("delimiter", str)
)


def recipe_to_text(recipe: Recipe) -> str:
    """Defaults are written too, so that they hold in later releases."""
    values = {"format_version": FORMAT_VERSION, **values_to_file(recipe.values())}
    del values["assumes_one_series"]
    if not values["has_cutoff_file"]:
        del values["has_cutoff_file"]
    if blocks := values.pop("block"):
        values["block"] = list(map(values_to_file, blocks))
    values["number_styles"] = [
        {key: value for key, value in style._asdict().items() if value is not None}
        for style in recipe.text.number_styles
    ]
    return tomli_w.dumps(values)


def values_from_text(content: bytes, origin: object) -> dict[str, Any]:
    """The values that a recipe of any format version states, checked, under today's names."""
    import tomllib

    try:
        return _checked_values(tomllib.loads(content.decode("utf-8-sig")))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as fault:
        raise UsageError(
            f"{quoted(origin)} is not a recipe in TOML: {printable(str(fault))}."
        ) from None
    except UsageError as fault:
        raise UsageError(f"In the recipe {quoted(origin)}: {fault}") from None


def _checked_values(written: dict[str, Any]) -> dict[str, Any]:
    written = {key.replace("-", "_"): value for key, value in written.items()}
    _check_version(written.pop("format_version", FORMAT_VERSION))
    keys = (
        RECIPE_OPTIONS
        | file_key("kinds", Names)
        | file_key("event_values", parse=parse_event_values)
        | file_key("statistics", parse=parse_statistics)
        | file_key("pool_was_auto", bool)
        | file_key("has_cutoff_file", bool)
        | file_key("times", TimeType)
        | file_key("number_styles", parse=_number_styles)
        | file_key("date_orders", Names)
        | file_key("date_order", DateOrder)
        | file_key("decimal_commas", bool)
    )
    values = values_from_file(checked_options(written, keys))
    if not set(values.get("date_orders", ())) <= set(get_args(DateOrder)):
        raise UsageError("date_orders may hold day-first and month-first.")
    return _migrated(values)


def _check_version(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise UsageError(f"format_version must be a whole number, not {quoted(version)}.")
    if version > FORMAT_VERSION:
        raise UsageError(
            f"format version {version} is newer than this release reads ({FORMAT_VERSION}). "
            "Upgrade sigcli."
        )


def _migrated(values: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had one order of dates, and knew only whether some column had decimal commas."""
    if order := values.pop("date_order", None):
        values["date_orders"] = (order,)
    if "decimal_commas" in values:  # Only sigcli wrote that, and it stated every option it had.
        values = {"pool": (), "groups": (), "standardize_each": False} | values
    if values.pop("decimal_commas", False) and not values.keys() & {"decimal", "thousands"}:
        values["number_styles"] = (NumberStyle((), ","),)
    return values


def _number_styles(tables: Any) -> tuple[NumberStyle, ...]:
    if not isinstance(tables, list) or not all(
        isinstance(table, Mapping) and table.keys() >= {"columns", "decimal"} for table in tables
    ):
        raise UsageError("each of number_styles needs columns and a decimal mark.")
    return tuple(NumberStyle(**checked_options(table, _STYLE_KEYS)) for table in tables)
