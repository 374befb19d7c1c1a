"""Checks what a user asks for, before any row is read."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sigcli.errors import UsageError
from sigcli.jobs.recipe_files import make_recipe
from sigcli.options.declare import only_for
from sigcli.options.recipe import Recipe
from sigcli.options.rules import check_run
from sigcli.options.run import Output, Run
from sigcli.reading.sources import STANDARD_INPUT, Source
from sigcli.writing.targets import STANDARD_OUTPUT, check_writable, is_stream


class Request(NamedTuple):
    recipe: Recipe
    run: Run
    output: Output


def make_request(options: Mapping[str, Any]) -> Request:
    """`options` are checked one by one, and hold only what the user gave."""
    request = Request(
        make_recipe(options), Run(**only_for(Run, options)), Output(**only_for(Output, options))
    )
    check_run(*request)
    return request


def check_targets(sources: Sequence[Source], *targets: Path | None) -> None:
    """Refuses to write over what is read, or to write two things to one place."""
    paths = [path for path in targets if path is not None]
    for path in paths:
        check_writable(path)
    places = [
        os.path.realpath(path) for path in paths if path == STANDARD_OUTPUT or not is_stream(path)
    ]
    if len(set(places)) < len(places):
        raise UsageError("The output, --save-recipe and --state must be different files.")
    written = {_regular_file(1 if path == STANDARD_OUTPUT else path) for path in paths} - {None}
    for source in sources:
        read = 0 if source.label == STANDARD_INPUT else source.content
        if isinstance(read, Path | int) and _regular_file(read) in written:
            raise UsageError(
                f"{source.label} is both an input and an output. Write to another file."
            )


def _regular_file(path_or_descriptor: Path | int) -> tuple[int, int] | None:
    if not os.path.isfile(path_or_descriptor):
        return None
    status = os.stat(path_or_descriptor)
    return status.st_dev, status.st_ino
