"""What every file format's reader gives: a header, and fragments that load on any thread."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import pyarrow as pa

from sigcli.errors import DataError
from sigcli.options.name_lists import ColumnNames

MOST_COLUMNS = 20_000


@dataclass(eq=False)
class Header:
    """The columns of one input."""

    source: int  # its place among the inputs
    label: str  # the input's name in messages
    written: list[str]  # as the input has them, perhaps blank or repeated
    delimiter: str = ""  # of text
    stem: str = ""
    constants: Mapping[str, str | None] = field(default_factory=dict)  # from Hive folders
    types: Mapping[str, pa.DataType] = field(default_factory=dict)  # of typed input
    nested: list[str] = field(default_factory=list)  # its other columns, of lists or structs

    def __post_init__(self) -> None:
        check_column_count(len(self.written), self.label)

    @cached_property
    def names(self) -> list[str]:
        """A distinct name for each written column. Blanks are named as pandas names them."""
        names: dict[str, None] = {}
        for place, written in enumerate(self.written):
            name = written or f"Unnamed: {place}"
            while name in names:
                name += f" ({place + 1})"
            names[name] = None
        return list(names)

    @cached_property
    def columns(self) -> ColumnNames:
        return ColumnNames(dict.fromkeys([*self.names, *self.constants]))

    @cached_property
    def repeated(self) -> dict[str, str]:
        """The written name of each column that shares it with another."""
        pairs = list(zip(self.names, self.written, strict=True))
        twice = {written for name, written in pairs if written and name != written}
        return {name: written for name, written in pairs if written in twice}


def check_column_count(count: int, label: str) -> None:
    if count > MOST_COLUMNS:
        raise DataError(
            f"{label} has more than {MOST_COLUMNS:,} columns, which is the limit. "
            "sigcli reads one row per observation."
        )


class MalformedRows(NamedTuple):
    """Rows with the wrong number of cells."""

    number: int
    first: str  # where the first is, and what is wrong with it


@dataclass
class Cells:
    """Some rows of some columns."""

    columns: dict[str, pa.Array]
    size: int
    locate: Callable[[int], str]  # a row's place in the input, for messages
    malformed: MalformedRows | None = None


# The columns to load, with the type that text is expected to have. None: all columns, as text.
ColumnRequest = Mapping[str, pa.DataType | None] | None


@dataclass
class Fragment:
    """A run of one input's rows. `load` does the costly work, so it is called on a worker."""

    header: Header
    load: Callable[[ColumnRequest], Cells]
    progress: float = 0  # in bytes of the input
    is_sample: bool = False  # an input's first rows, which come again in the next fragment
