"""Reads and writes recipe files."""

from pathlib import Path
from typing import Any

import pyarrow as pa

from sigcli.errors import UsageError, quoted
from sigcli.options.recipe import Recipe
from sigcli.options.recipe_text import METADATA_KEY, recipe_to_text, values_from_text
from sigcli.reading.formats.parquet import open_parquet
from sigcli.writing.targets import open_target

_LARGEST_TEXT = 64_000_000


def load_recipe(path: Path) -> dict[str, Any]:
    """The values in a TOML file, or in a feature table, a state or a directory of Dask's parts."""
    file = next(iter(sorted(path.glob("*.parquet"))), path) if path.is_dir() else path
    with file.open("rb") as opened:
        start = opened.read(6)
        if not start.startswith((b"PAR1", b"ARROW1")):
            return values_from_text(start + opened.read(_LARGEST_TEXT), path)

    try:
        with pa.OSFile(bytes(file)) as table:
            schema = (
                open_parquet(table).schema_arrow
                if start.startswith(b"PAR1")
                else pa.ipc.open_file(table).schema
            )
    except (pa.ArrowException, OSError):
        raise UsageError(f"The recipe {quoted(path)} is a damaged table.") from None
    if METADATA_KEY not in (schema.metadata or {}):
        raise UsageError(f"The table {quoted(path)} holds no recipe: sigcli did not write it.")
    return values_from_text(schema.metadata[METADATA_KEY], path)


def save_recipe(recipe: Recipe, path: Path | None) -> None:
    if path is not None:
        with open_target(path) as file:
            file.write(recipe_to_text(recipe).encode())
