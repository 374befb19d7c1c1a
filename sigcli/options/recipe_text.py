"""Recipes as TOML: the form they take in files, and in the metadata of tables."""

import math
import tomllib
from collections.abc import Mapping
from typing import Any, get_args

import tomli_w

from sigcli.errors import UsageError, printable, quoted
from sigcli.options.declare import Names, Option, checked_options
from sigcli.options.fitted import Standardization, Statistics, TimeType
from sigcli.options.recipe import RECIPE_OPTIONS, Recipe
from sigcli.options.text_format import DateOrder, NumberStyle

FORMAT_VERSION = 2
METADATA_KEY = b"sigcli.recipe"


def _keys(**types: Any) -> dict[str, Option]:
    return {name: Option(name, declared, None, "", "") for name, declared in types.items()}


_PLAIN_KEYS = RECIPE_OPTIONS | _keys(kinds=Names, times=TimeType, date_orders=Names)
_VERSION_1_KEYS = _keys(date_order=DateOrder, decimal_commas=bool)
_STYLE_KEYS = _keys(
    columns=Names, decimal=RECIPE_OPTIONS["decimal"].type, has_thousands=bool, delimiter=str
)


def recipe_to_text(recipe: Recipe) -> str:
    """Defaults are written too, so that they hold in later releases."""
    values = {"format_version": FORMAT_VERSION, **recipe.values()}
    if recipe.fitted.statistics is not None:
        values["statistics"] = {
            name: pair._asdict() for name, pair in recipe.fitted.statistics.items()
        }
    values["number_styles"] = [
        {key: value for key, value in style._asdict().items() if value is not None}
        for style in recipe.text.number_styles
    ]
    return tomli_w.dumps(values)


def values_from_text(content: bytes, origin: object) -> dict[str, Any]:
    """The values that a recipe of any format version states, checked, under today's names."""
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
    readers = {"statistics": _statistics, "number_styles": _number_styles}
    tables = {key: read(written.pop(key)) for key, read in readers.items() if key in written}
    values = checked_options(written, _PLAIN_KEYS | _VERSION_1_KEYS) | tables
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
    if values.pop("decimal_commas", False) and not values.keys() & {"decimal", "thousands"}:
        values["number_styles"] = (NumberStyle((), ","),)
    return values


def _statistics(tables: Any) -> Statistics:
    def is_sound(table: Any) -> bool:
        return (
            isinstance(table, Mapping)
            and table.keys() == {"mean", "deviation"}
            and all(
                type(value) in (int, float) and math.isfinite(value) for value in table.values()
            )
            and table["deviation"] > 0
        )

    if not isinstance(tables, Mapping) or not all(map(is_sound, tables.values())):
        raise UsageError(
            "each [statistics.CHANNEL] needs a mean and a positive deviation, and no more."
        )
    return {
        name: Standardization(float(table["mean"]), float(table["deviation"]))
        for name, table in tables.items()
    }


def _number_styles(tables: Any) -> tuple[NumberStyle, ...]:
    if not isinstance(tables, list) or not all(
        isinstance(table, Mapping) and table.keys() >= {"columns", "decimal"} for table in tables
    ):
        raise UsageError("each of number_styles needs columns and a decimal mark.")
    return tuple(NumberStyle(**checked_options(table, _STYLE_KEYS)) for table in tables)
