"""All that is known so far about the inputs' columns, and the conventions that follow from it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import get_args

import pyarrow as pa

from sigcli.errors import DataError, quoted
from sigcli.options.recipe import DateOrder, Recipe
from sigcli.reading.cells.column_stats import ColumnStats
from sigcli.reading.cells.columns import Convention
from sigcli.reading.fragments import ColumnNames, Header

ByColumn = defaultdict[str, ColumnStats]


class AmbiguityError(DataError):
    """A column reads in two ways. More rows may settle it."""


class InferredSchema:
    """A column goes by the name that it has in the first input with it."""

    def __init__(self) -> None:
        self.columns = ColumnNames()
        self.total: ByColumn = defaultdict(ColumnStats)
        self.declared: dict[str, set[pa.DataType | None]] = defaultdict(set)  # None stands for text
        self.repeated: dict[str, str] = {}  # column -> what to say of its repeated name
        self.folders: set[str] = set()  # columns that come from the names of Hive folders
        self.kinds: set[str] = set()
        self.has_rows = False
        self._inputs: dict[int, tuple[Header, dict[str, str], ByColumn]] = {}
        self._by_delimiter: dict[str, ByColumn] = {}

    def add(
        self, header: Header, stats: Mapping[str, ColumnStats], kinds: Iterable[str], has_rows: bool
    ) -> None:
        if header.source not in self._inputs:
            self._inputs[header.source] = (header, self._align(header), defaultdict(ColumnStats))
        _, names, own = self._inputs[header.source]
        alike = self._by_delimiter.setdefault(header.delimiter, defaultdict(ColumnStats))
        for name, found in stats.items():
            for tally in (own, alike, self.total):
                tally[names[name]] += found
        self.kinds.update(kinds)
        self.has_rows |= has_rows

    def merge(self, later: "InferredSchema") -> None:
        for header, names, own in later._inputs.values():
            stats = {name: own[known_as] for name, known_as in names.items()}
            self.add(header, stats, later.kinds, later.has_rows)

    @property
    def is_telling(self) -> bool:
        """Whether there is more to go by than the columns' names."""
        return self.has_rows or "" in self._by_delimiter

    @property
    def may_have_decimal_commas(self) -> bool:
        return any(delimiter not in ("", ",") for delimiter in self._by_delimiter)

    def blank(self, columns: Iterable[str]) -> list[str]:
        """Those of the columns that have a name, but no value so far."""
        named = (name for name in columns if not name.startswith("Unnamed: "))
        return [name for name in named if self.total[name].content == "blank"]

    def convention(self, source: int, column: str, recipe: Recipe, for_time: bool) -> Convention:
        """How this input writes this column. Where its own cells do not tell, the others' do."""
        header, _, own = self._inputs[source]
        where = f"{header.label}, column {quoted(column)}"
        contexts = (own, self._by_delimiter[header.delimiter])
        decimal = _decimal_mark(column, contexts, header.delimiter, recipe, where)
        if not (for_time and own[column].depends_on_date_order):
            return Convention(decimal)
        order = date_order([own[column], self.total[column]], recipe)
        if order is None:
            raise AmbiguityError(
                f"{where}: every date reads both day-first and month-first. "
                "Say which with --time-format day-first, month-first, or a pattern like '%d/%m/%Y'."
            )
        return Convention(decimal, order == "day-first")

    def _align(self, header: Header) -> dict[str, str]:
        names = {}
        own = set(header.columns.names)
        for name in header.columns.names:
            known_as = self.columns.find(name)
            if known_as is None or (known_as != name and known_as in own):
                self.columns.add(known_as := name)
            names[name] = known_as
            self.declared[known_as].add(header.types.get(name))
            if name in header.constants:
                self.folders.add(known_as)
            if name in header.repeated:
                self.repeated[known_as] = (
                    f"{header.label} has several columns named {quoted(header.repeated[name])}."
                )
        return names


def date_order(stats: Iterable[ColumnStats], recipe: Recipe) -> DateOrder | None:
    order: DateOrder
    for order in get_args(DateOrder):
        if recipe.time_format == order:
            return order
    for found in stats:
        if found.day_first or found.month_first:
            return "day-first" if found.day_first >= found.month_first else "month-first"
    return recipe.date_order


def stated_decimal_mark(recipe: Recipe) -> str | None:
    return recipe.decimal or {".": ",", ",": "."}.get(recipe.thousands or "")


def _decimal_mark(
    column: str, contexts: tuple[ByColumn, ...], delimiter: str, recipe: Recipe, where: str
) -> str:
    own = contexts[0][column]
    if not own.depends_on_decimal_mark:
        return "."
    if stated := stated_decimal_mark(recipe):
        return stated
    for context in contexts:
        if context[column].point or context[column].comma:
            return "," if context[column].comma > context[column].point else "."
    for context in contexts:
        numeric = [found for found in context.values() if found.content == "numbers"]
        has_commas = any(found.comma > found.point for found in numeric)
        has_points = any(found.point > found.comma for found in numeric)
        if has_commas or has_points:
            break
    else:
        has_commas = recipe.decimal_commas and delimiter not in ("", ",")
    if not has_commas and (has_points or delimiter == "," or not own.like_1_comma_234):
        return "."
    if has_commas and not has_points and not own.like_1_point_234:
        return ","
    example = "1.234" if own.like_1_point_234 else "1,234"
    raise AmbiguityError(
        f"{where}: in numbers like {example}, "
        "nothing shows whether the mark sets off decimals or thousands. "
        "Say which with --decimal or --thousands."
    )
