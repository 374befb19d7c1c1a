"""Makes a job's recipe from its options, and reads and writes recipe files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from sigcli.errors import UsageError, quoted
from sigcli.options.declare import Names, only_for
from sigcli.options.recipe import Recipe
from sigcli.options.recipe_text import METADATA_KEY, recipe_from_text, recipe_to_text
from sigcli.options.rules import check_recipe
from sigcli.reading.cells.time_patterns import column_formats, pattern_of
from sigcli.writing.targets import open_target

_LARGEST_TEXT = 64_000_000


def make_recipe(options: Mapping[str, Any]) -> Recipe:
    """`options` are checked, and hold only what the user gave."""
    given = only_for(Recipe, options)
    if "words" in given:
        given["words"] = tuple(word for value in given["words"] for word in _words_in(value))
    base = load_recipe(options["recipe"]) if "recipe" in options else Recipe()
    recipe = base.overridden(given)
    check_recipe(recipe)
    for time_format in filter(None, column_formats(recipe.time_format, 1)):
        pattern_of(time_format)
    return recipe


def load_recipe(path: Path) -> Recipe:
    """From TOML, or from the metadata of a feature table, a state file or a directory of parts."""
    file = next(iter(sorted(path.glob("*.parquet"))), path) if path.is_dir() else path
    with file.open("rb") as opened:
        start = opened.read(6)
        if not start.startswith((b"PAR1", b"ARROW1")):
            return recipe_from_text(start + opened.read(_LARGEST_TEXT), path)
    from pyarrow.parquet import read_schema

    try:
        with pa.OSFile(bytes(file)) as table:
            schema = (
                read_schema(table) if start.startswith(b"PAR1") else pa.ipc.open_file(table).schema
            )
    except (pa.ArrowException, OSError):
        raise UsageError(f"The recipe {quoted(path)} is a damaged table.") from None
    if METADATA_KEY not in (schema.metadata or {}):
        raise UsageError(f"The table {quoted(path)} holds no recipe: sigcli did not write it.")
    return recipe_from_text(schema.metadata[METADATA_KEY], path)


def save_recipe(recipe: Recipe, path: Path | None) -> None:
    if path is not None:
        with open_target(path) as file:
            file.write(recipe_to_text(recipe).encode())


def _words_in(value: str) -> Names:
    """`@FILE` stands for the words in that file, where # begins a comment."""
    if not value.startswith("@"):
        return tuple(value.replace(",", " ").split())
    lines = Path(value[1:]).read_text("utf-8-sig", "replace").splitlines()
    return tuple(
        word for line in lines for word in line.partition("#")[0].replace(",", " ").split()
    )
