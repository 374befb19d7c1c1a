"""Turns declared options into a Typer command's flags."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any

import typer

from sigcli.options.declare import Names, Option, checked_options, flag
from sigcli.options.run import MESSAGES

Command = Callable[..., None]
Inputs = Annotated[
    list[str],
    typer.Argument(
        metavar="INPUT...",
        help=(
            "Tables, as text, Parquet and more: files, directories, globs, or - for standard input."
        ),
        show_default=False,
    ),
]
# What a command needs of `Run` if it reads series but writes no table.
READING = ("recipe", "max_rows", "max_features", "threads", "memory", "temp_dir", "quiet")
# Those of them that a command has lead its help.
_MOST_USED = (
    *("output", "label", "test", "id", "time", "channels"),
    *("depth", "logsig", "pool", "standardize", "rolling", "recipe"),
)
_NEGATION = "no_"
_DEBUG = Option("debug", bool, False, MESSAGES, "Show a traceback with an error.")


def with_flags(name: str, options: Mapping[str, Option]) -> Callable[[Command], Command]:
    """The function takes its arguments and then `options`: those the user gave, checked."""

    def decorate(function: Command) -> Command:
        *arguments, _ = inspect.signature(function).parameters.values()

        def command(**values: Any) -> None:
            own = [values.pop(argument.name) for argument in arguments]
            given = {
                key: value
                for key, value in values.items()
                if key in options and value is not False and value != []
            }
            given |= {key: False for key in options if values.get(_NEGATION + key)}
            function(*own, checked_options(given, options))

        leading = [options[key]._replace(group="Most used") for key in _MOST_USED if key in options]
        others = [option for key, option in options.items() if key not in _MOST_USED]
        flags = [own for option in (*leading, *others, _DEBUG) for own in _parameters(option)]
        command.__signature__ = inspect.Signature(arguments + flags)  # type: ignore[attr-defined]
        command.__annotations__ = {
            parameter.name: parameter.annotation for parameter in arguments + flags
        }
        command.__name__, command.__doc__ = name, function.__doc__
        return command

    return decorate


def examples(*lines: str) -> str:
    """An epilog. Typer joins lines unless a blank one parts them."""
    return "\n\n".join(["[bold]Examples[/bold]", *lines])


def _parameters(option: Option) -> Iterator[inspect.Parameter]:
    """Every flag defaults to "not given", so that a recipe's value can stand."""
    notes = [option.help]
    if option.choices:
        notes.append(
            f"One of: {', '.join(option.choices)}."
            if len(option.choices[0]) > 1
            else "A point or a comma."
        )
    if option.default not in (None, ()) and option.type is not bool:
        shown = ", ".join(option.default) if isinstance(option.default, tuple) else option.default
        notes.append(f"Default: {shown}.")
    declaration = typer.Option(
        *filter(None, [option.flag, option.short]),
        help=" ".join(notes),
        metavar=option.metavar or ("CHOICE" if option.choices else None),
        rich_help_panel=option.group,
        show_default=False,
        autocompletion=(lambda: list(option.choices)) if option.choices else None,
    )
    if option.type is bool:
        yield _parameter(option.name, Annotated[bool, declaration], False)
        negation = typer.Option(flag(_NEGATION + option.name), hidden=True)
        yield _parameter(_NEGATION + option.name, Annotated[bool, negation], False)
    else:
        value_type: Any = option.type if option.type in (int, float) else str
        if option.type == Names or option.parse:
            value_type = list[str]
        yield _parameter(option.name, Annotated[value_type | None, declaration], None)


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default
    )
