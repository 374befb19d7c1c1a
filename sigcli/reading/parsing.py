"""Loads a part and examines its columns. This is the share of reading that runs on many threads."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sigcli.arrow import TEXT, take, text_array
from sigcli.options.recipe import USUAL_NAMES, Recipe
from sigcli.reading.cells.column_stats import Evidence
from sigcli.reading.cells.columns import Column, read_column
from sigcli.reading.cells.labels import LabelType, is_blank
from sigcli.reading.cells.time_patterns import column_formats
from sigcli.reading.clock import Layout
from sigcli.reading.fragments import Cells, Header, Part, Wanted, folded
from sigcli.reading.schema import Survey, stated_decimal_mark

_WATCHED_CELLS = 512  # of each part, in a column of words that has no role


@dataclass(frozen=True)
class Plan:
    """What to load from each part, and as what. Columns go by the survey's names."""

    layout: Layout
    types: dict[str, pa.DataType | None]
    glanced_at: frozenset[str]

    def wanted(self, header: Header) -> Wanted:
        return {
            own: kind for name, kind in self.types.items() if (own := header.columns.find(name))
        }


@dataclass
class Look:
    """Columns go by the part's own names."""

    part: Part
    cells: Cells
    columns: dict[str, Column]
    evidence: dict[str, Evidence]
    kinds: list[str]


def make_plan(layout: Layout, survey: Survey) -> Plan:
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
    return Plan(
        layout,
        types,
        frozenset(name for name in unused if survey.total[name].sort in ("words", "dates")),
    )


def look_at(part: Part, recipe: Recipe, plan: Plan | None) -> Look:
    """Without a plan, loads and examines every column in full."""
    header = part.header
    cells = part.load(plan.wanted(header) if plan else None)
    for name, value in header.constants.items():
        if name not in header.names:
            size = max(cells.size, int(part.is_sample))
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

    look = Look(part, cells, {}, {}, _kinds(cells, header, recipe))
    for name, column in cells.columns.items():
        if name not in labels:
            stride = max(len(column) // _WATCHED_CELLS, 1) if name in glanced_at else 1
            seen = column if stride == 1 else take(column, np.arange(0, len(column), stride))
            from_text = name not in header.types
            look.columns[name] = read_column(
                seen, from_text, recipe, formats.get(name, unplaced_format), name in times
            )
            look.evidence[name] = look.columns[name].evidence.scaled(stride)
    return look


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


def _is_undecided(evidence: Evidence) -> bool:
    return not (evidence.point or evidence.comma) and evidence.sort in ("numbers", "blank")


def _expected_type(evidence: Evidence, recipe: Recipe) -> pa.DataType | None:
    """The type that Arrow's quick parser should manage. If it fails, the part is read as text."""
    if evidence.needs_care or evidence.sort not in ("numbers", "dates"):
        return None
    if evidence.sort == "dates":
        return evidence.time_type
    if pa.types.is_integer(evidence.number_type):
        return pa.int64()
    return None if stated_decimal_mark(recipe) == "," else pa.float64()
