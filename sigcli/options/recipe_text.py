"""Recipes as TOML: the form they take in files, and in the metadata of tables."""

import math
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from sigcli.errors import UsageError, printable, quoted
from sigcli.options.declare import Names, Option, checked_options, options_of
from sigcli.options.recipe import DateOrder, Recipe, Statistics

FORMAT_VERSION = 1
METADATA_KEY = b"sigcli.recipe"

_KEYS = options_of(Recipe) | {
    "kinds": Option("kinds", Names, None, "", ""),
    "date_order": Option("date_order", DateOrder, None, "", ""),
    "decimal_commas": Option("decimal_commas", bool, False, "", ""),
}


def recipe_values(recipe: Recipe) -> dict[str, Any]:
    """The recipe as plain data. Defaults are written too, so that they hold in later releases."""
    values = {name: getattr(recipe, name) for name in _KEYS}
    if recipe.statistics is not None:
        values["statistics"] = {
            name: {"mean": mean, "deviation": deviation}
            for name, (mean, deviation) in recipe.statistics.items()
        }
    return {name: value for name, value in values.items() if value is not None}


def recipe_to_text(recipe: Recipe) -> str:
    return tomli_w.dumps({"format_version": FORMAT_VERSION, **recipe_values(recipe)})


def recipe_from_text(content: bytes, origin: object) -> Recipe:
    try:
        return _recipe(tomllib.loads(content.decode("utf-8-sig")))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as fault:
        raise UsageError(
            f"{quoted(origin)} is not a recipe in TOML: {printable(str(fault))}."
        ) from None
    except UsageError as fault:
        raise UsageError(f"In the recipe {quoted(origin)}: {fault}") from None


def _recipe(values: dict[str, Any]) -> Recipe:
    values = {key.replace("-", "_"): value for key, value in values.items()}
    version = values.pop("format_version", FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise UsageError(f"format_version must be a whole number, not {quoted(version)}.")
    if version > FORMAT_VERSION:
        raise UsageError(
            f"format version {version} is newer than this release reads ({FORMAT_VERSION}). "
            "Upgrade sigcli."
        )
    statistics = _statistics(values.pop("statistics")) if "statistics" in values else None
    return Recipe(**checked_options(values, _KEYS), statistics=statistics, saved=frozenset(values))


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
        name: (float(table["mean"]), float(table["deviation"])) for name, table in tables.items()
    }
