"""Loads a fragment and examines its columns. This share of reading runs on many threads."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sigcli.arrow import TEXT, take, text_array
from sigcli.options.recipe import USUAL_NAMES, Recipe
from sigcli.reading.cells.column_stats import ColumnStats
from sigcli.reading.cells.columns import Column, read_column
from sigcli.reading.cells.labels import LabelType, is_blank
from sigcli.reading.cells.time_patterns import column_formats
from sigcli.reading.clock import Layout
from sigcli.reading.fragments import Cells, ColumnRequest, Fragment, Header, folded
from sigcli.reading.schema import InferredSchema, stated_decimal_mark

_WATCHED_CELLS = 512  # of each fragment, in a column of words that has no role


@dataclass(frozen=True)
class ParsePlan:
    """What to load from each fragment, and as what. Columns go by the survey's names."""

    layout: Layout
    types: dict[str, pa.DataType | None]
    glanced_at: frozenset[str]

    def wanted(self, header: Header) -> ColumnRequest:
        return {
            own: kind for name, kind in self.types.items() if (own := header.columns.find(name))
        }


@dataclass
class ParsedFragment:
    """Columns go by the fragment's own names."""

    fragment: Fragment
    cells: Cells
    columns: dict[str, Column]
    stats: dict[str, ColumnStats]
    kinds: list[str]


def make_plan(layout: Layout, survey: InferredSchema) -> ParsePlan:
    recipe = layout.recipe
    watched = layout.watched
    # Whether 1.234 is ambiguous depends on all the other columns.
    if (
        any(_is_undecided(survey.total[name]) for name in layout.time + layout.channels)
        and survey.may_have_decimal_commas
    ):
        watched = tuple(survey.columns.names)
    types = {
        name: _expected_type(survey.total[name], recipe)
        for name in (*watched, *layout.time, *layout.channels)
    }
    if any(column_formats(recipe.time_format, len(layout.time))):
        types |= dict.fromkeys(layout.time)
    types |= dict.fromkeys(filter(None, (*layout.ids, *layout.kept, layout.kind)))
    unused = set(watched) - {*layout.time, *layout.channels}
    return ParsePlan(
        layout,
        types,
        frozenset(name for name in unused if survey.total[name].content in ("texts", "dates")),
    )


def parse_fragment(fragment: Fragment, recipe: Recipe, plan: ParsePlan | None) -> ParsedFragment:
    """Without a plan, loads and examines every column in full."""
    header = fragment.header
    cells = fragment.load(plan.wanted(header) if plan else None)
    for name, value in header.constants.items():
        if name not in header.names:
            size = max(cells.size, int(fragment.is_sample))
            cells.columns[name] = (
                pa.nulls(size, TEXT)
                if value is None
                else take(text_array([value]), np.zeros(size, np.int8))
            )

    def own(names: tuple[str, ...] | frozenset[str]) -> list[str]:
        return [found for name in names if (found := header.columns.find(name))]

    layout = plan and plan.layout
    times = own(layout.time) if layout else _likely_times(header, recipe)
    formats = dict(zip(times, column_formats(recipe.time_format, len(times)), strict=False))
    (unplaced_format,) = [None] if times else column_formats(recipe.time_format, 1)
    labels = (
        set(own(layout.ids + layout.kept)) - {*times, *own(layout.channels)} if layout else set()
    )
    glanced_at = set(own(plan.glanced_at)) if plan else set()

    parsed = ParsedFragment(fragment, cells, {}, {}, _kinds(cells, header, recipe))
    for name, column in cells.columns.items():
        if name not in labels:
            stride = max(len(column) // _WATCHED_CELLS, 1) if name in glanced_at else 1
            seen = column if stride == 1 else take(column, np.arange(0, len(column), stride))
            from_text = name not in header.types
            parsed.columns[name] = read_column(
                seen, from_text, recipe, formats.get(name, unplaced_format), name in times
            )
            parsed.stats[name] = parsed.columns[name].stats.scaled(stride)
    return parsed


def _likely_times(header: Header, recipe: Recipe) -> list[str]:
    """The time columns, as far as the names alone tell."""
    if recipe.time is None:
        return [name for name in header.names if folded(name) in USUAL_NAMES["time"]][:1]
    names = [
        name
        for value in recipe.time
        for name in ([value] if header.columns.find(value) else value.split(","))
    ]
    return list(filter(None, map(header.columns.find, names)))[:2]


def _kinds(cells: Cells, header: Header, recipe: Recipe) -> list[str]:
    name = recipe.kind and header.columns.find(recipe.kind)
    if not name or name not in cells.columns:
        return []
    kinds = LabelType(is_key=True).carried(cells.columns[name].unique())
    return [str(kind) for kind in take(kinds, np.flatnonzero(~is_blank(kinds))).to_pylist()]


def _is_undecided(stats: ColumnStats) -> bool:
    return not (stats.point or stats.comma) and stats.content in ("numbers", "blank")


def _expected_type(stats: ColumnStats, recipe: Recipe) -> pa.DataType | None:
    """The type that Arrow's quick parser should manage. If it fails, cells are read as text."""
    if stats.needs_care or stats.content not in ("numbers", "dates"):
        return None
    if stats.content == "dates":
        return stats.time_type
    if pa.types.is_integer(stats.number_type):
        return pa.int64()
    return None if stated_decimal_mark(recipe) == "," else pa.float64()
