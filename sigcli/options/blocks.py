"""Blocks: several sets of features from one reading of the input, side by side."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sigcli.errors import UsageError, in_block, printable, quoted
from sigcli.options.computed import FEATURES, Columns, FeatureSpec, RowPolicy, WindowSpec
from sigcli.options.declare import checked_options, file_key, flag, option, options_of
from sigcli.options.fitted import parse_statistics, values_from_file

BlockValues = Mapping[str, Any]  # its `name`, and the values in which it departs from the recipe

WINDOW_LENGTHS = ("rolling", "rolling_span", "expanding")
BLOCK_FEATURE_OPTIONS = {n: o for n, o in options_of(FeatureSpec).items() if n != "dtype"}
BLOCK_FITS = ("statistics", "pool_sizes")

_KEYS = (
    file_key("name", str)
    | BLOCK_FEATURE_OPTIONS
    | {name: options_of(Columns, WindowSpec)[name] for name in ("channels", *WINDOW_LENGTHS)}
    | file_key("statistics", parse=parse_statistics)
    | file_key("pool_was_auto", bool)
)
_NAME = re.compile(r"[^\W_]+(_[^\W_]+)*")


def parse_blocks(value: Any) -> tuple[BlockValues, ...]:
    """Each block is a mapping, or an inline TOML table with or without its braces."""
    blocks = [
        _block(item) for item in (value if isinstance(value, list | tuple) else [value]) if item
    ]
    names = [block["name"].casefold() for block in blocks]
    if twice := [name for place, name in enumerate(names) if name in names[:place]]:
        raise UsageError(f"Two blocks are named {quoted(twice[0])}.")
    return tuple(blocks)


@dataclass(frozen=True)
class Blocks:
    """Without any, the recipe itself is the one set of features."""

    block: tuple[BlockValues, ...] = option(
        (),
        FEATURES,
        "A named set of features beside others, like 'name=\"level\", depth=2, basepoint=true'.",
        "TOML",
        parse=parse_blocks,
    )


def _block(given: Any) -> BlockValues:
    if isinstance(given, str):
        import tomllib

        inline = given.strip() if given.lstrip().startswith("{") else f"{{{given}}}"
        try:
            given = tomllib.loads(f"block = {inline}")["block"]
        except tomllib.TOMLDecodeError as fault:
            reason = printable(str(fault))
            raise UsageError(f"--block {quoted(given)} is not a TOML table: {reason}.") from None
    name = given.get("name") if isinstance(given, Mapping) else None
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise UsageError("Each block needs a name of letters, digits and single underscores.")
    written = {str(key).replace("-", "_"): value for key, value in given.items()}
    of_recipe = options_of(Columns, RowPolicy, FeatureSpec, WindowSpec)
    for key in (written.keys() - _KEYS.keys()) & of_recipe.keys():
        raise UsageError(f"Block {quoted(name)} sets {flag(key)}, which only the top level may.")
    with in_block(name):
        return values_from_file(checked_options(written, _KEYS))
