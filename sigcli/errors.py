"""The faults that sigcli reports, and how users' text appears in them."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike

_LONGEST_QUOTE = 60
_LONGEST_LIST = 20


class SigcliError(ValueError):
    """A fault in the input or the options. The message says what to change."""


class DataError(SigcliError):
    """The input cannot be read, or cannot give the features that were asked for."""


class UsageError(SigcliError):
    """The options are wrong, whatever the rows hold."""


class NoChannelError(UsageError):
    """The options need a channel that the input has not shown. Later rows may bring it."""


@contextlib.contextmanager
def in_block(name: str) -> Iterator[None]:
    """Adds a recipe block's name, if it has one, to the faults raised inside."""
    try:
        yield
    except SigcliError as fault:
        if not name:
            raise
        raise type(fault)(f"In block {quoted(name)}: {fault}") from None


def printable(text: str) -> str:
    """Spells out control characters, so that a terminal shows them and does not obey them."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quoted(value: object) -> str:
    """A cell, an ID or a column name, fit to stand in a message."""
    text = value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
    if len(text) > _LONGEST_QUOTE and not isinstance(value, PathLike):
        text = text[:_LONGEST_QUOTE] + "..."
    return f"'{printable(text)}'"


def listed(values: Sequence[object]) -> str:
    shown = ", ".join(quoted(value) for value in values[:_LONGEST_LIST])
    hidden = len(values) - _LONGEST_LIST
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('series') else 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing if none is near."""
    from difflib import get_close_matches

    by_folded = {other.casefold(): other for other in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean {quoted(by_folded[nearest[0]])}?" if nearest else ""
