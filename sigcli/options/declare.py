"""How an option is declared, and how a given value is checked against its declaration."""

import dataclasses
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin

from sigcli.errors import UsageError, listed, quoted, suggestion

Names = tuple[str, ...]


class Option(NamedTuple):
    """One option, as the command line, Python and recipe files all see it."""

    name: str
    type: Any
    default: Any
    group: str
    help: str
    metavar: str | None = None
    short: str | None = None
    least: float = -math.inf
    most: float = math.inf
    parse: Callable[[Any], Any] | None = None  # for a type of its own; the flag may be repeated

    @property
    def flag(self) -> str:
        return flag(self.name)

    @property
    def choices(self) -> Names:
        return get_args(self.type) if get_origin(self.type) is Literal else ()

    def checked(self, value: Any) -> Any:
        """`value` as this option's type."""
        if self.parse is not None:
            return self.parse(value)
        if self.choices:
            value = value.replace("_", "-") if isinstance(value, str) else value
            if not isinstance(value, str) or value not in self.choices:
                raise self._refusal(f"one of {listed(self.choices)}", value)
            return value
        if self.type == Names:
            is_several = isinstance(value, Iterable) and not isinstance(value, str)
            return tuple(self._as_text(item) for item in (value if is_several else [value]))
        if self.type is bool:
            if value not in (True, False):
                raise self._refusal("true or false", value)
            return bool(value)
        if self.type in (int, float):
            return self._as_number(value)
        return self.type(self._as_text(value))

    def _as_text(self, value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, str | os.PathLike | numbers.Real):
            raise self._refusal("a path" if self.type is Path else "text", value)
        return str(value)

    def _as_number(self, value: Any) -> Any:
        number_class = numbers.Integral if self.type is int else numbers.Real
        if isinstance(value, bool) or not isinstance(value, number_class):
            raise self._refusal("a whole number" if self.type is int else "a number", value)
        number = self.type(value)
        if not self.least <= number <= self.most:
            bounds = f"{self.least:,} to {self.most:,}"
            raise self._refusal(
                f"at least {self.least}" if math.isinf(self.most) else bounds, value
            )
        return number

    def _refusal(self, wanted: str, value: Any) -> UsageError:
        return UsageError(f"{self.flag} must be {wanted}, not {quoted(value)}.")


def option(default: Any, group: str, help: str, metavar: str | None = None, **more: Any) -> Any:
    """A dataclass field that users can set. `more` holds further fields of `Option`."""
    metadata = {"group": group, "help": help, "metavar": metavar, **more}
    return dataclasses.field(default=default, metadata=metadata)


def file_key(
    name: str, declared: Any = None, parse: Callable[[Any], Any] | None = None
) -> dict[str, Option]:
    """A key that recipe files have, but that is no flag."""
    return {name: Option(name, declared, None, "", "", parse=parse)}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def options_of(*classes: Any) -> dict[str, Option]:
    """The options that these dataclasses declare, by name."""
    return {
        field.name: Option(field.name, _without_none(field.type), field.default, **field.metadata)
        for declared in classes
        for field in dataclasses.fields(declared)
        if field.metadata
    }


def checked_options(given: Mapping[str, Any], known: Mapping[str, Option]) -> dict[str, Any]:
    """The given values as their declared types. None means that an option is not given."""
    for name in given:
        if name not in known:
            raise UsageError(f"There is no option {quoted(name)}.{suggestion(name, known)}")
    return {name: known[name].checked(value) for name, value in given.items() if value is not None}


def only_for(declared: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the given values that are options of the dataclass `declared`."""
    known = options_of(declared)
    return {name: value for name, value in given.items() if name in known}


def _without_none(annotation: Any) -> Any:
    if get_origin(annotation) in (Union, UnionType):
        return next(member for member in get_args(annotation) if member is not NoneType)
    return annotation
