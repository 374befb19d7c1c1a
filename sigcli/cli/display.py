"""Tables for people, on standard output."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sigcli.errors import printable


def print_table(
    names: Sequence[str], rows: Iterable[Sequence[str]], numeric: Iterable[int] = ()
) -> None:
    """Cells are wrapped in Text, so that Rich reads no markup in them."""
    table, numeric = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False), set(numeric)
    for place, name in enumerate(names):
        table.add_column(
            Text(printable(name)), justify="right" if place in numeric else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console().print(table)


def columns_that_fit(names: Sequence[str], rows: Sequence[Sequence[str]]) -> int:
    room = Console().width + 3
    for place, name in enumerate(names):
        room -= max(map(len, [name, *(row[place] for row in rows)])) + 3
        if room < 0:
            return max(place, 1)
    return len(names)
