"""Reads the inputs as chunks of observations.

What appears late in an input counts as much as its first rows. So reading is optimistic: it goes by
what the rows so far suggest, and checks that against each new fragment. If a fragment overturns a
guess, all the input is surveyed and then read again.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import TypeVar

import pyarrow as pa

from sigcli.errors import DataError, SigcliError, quoted
from sigcli.options.recipe import Recipe
from sigcli.reading.cells.columns import Convention
from sigcli.reading.clock import Layout
from sigcli.reading.formats.detection import read_fragments
from sigcli.reading.fragments import ColumnRequest, Fragment, Header
from sigcli.reading.observations import (
    BadCellError,
    LabelTypes,
    Observations,
    convert,
    label_types,
    own_name,
)
from sigcli.reading.parsing import ParsedFragment, ParsePlan, make_plan, parse_fragment
from sigcli.reading.roles import NoGuessError, resolve_layout
from sigcli.reading.schema import AmbiguityError, InferredSchema
from sigcli.reading.sources import Source
from sigcli.report import Report, WarningCounts
from sigcli.threads import ordered_map

Result = TypeVar("Result")
_MOST_CELLS_HELD = 4_000_000  # while waiting for rows that settle a doubt


class _OverturnedError(DataError):
    """Rows were read by a guess that later rows do not bear out."""


class Reader:
    layout: Layout  # known from the first chunk on; its clock's type is final after the last
    labels: LabelTypes

    def __init__(
        self, sources: Sequence[Source], recipe: Recipe, threads: int, report: Report
    ) -> None:
        self.sources, self.recipe = sources, recipe
        self.survey = InferredSchema()
        self.is_surveyed = False
        self.is_streaming = False  # True: what has been handed on cannot be taken back
        self.earlier_times: pa.DataType | None = None
        self.check_layout: Callable[[Layout], object] = lambda layout: None
        self.warning_counts = WarningCounts()
        self._threads, self._report = threads, report
        self._plan: ParsePlan | None = None
        self._assumed: dict[tuple[int, str], Convention] = {}
        self._has_handed_on = False

    def read(self, consume: Callable[[Iterator[Observations]], Result]) -> Result:
        """`consume` may be abandoned and called again, unless the reader is streaming."""
        try:
            return consume(self._chunks())
        except (_OverturnedError, AmbiguityError, NoGuessError, BadCellError) as fault:
            if not self._could_survey_change(fault):
                raise
        self.survey_everything()
        return consume(self._chunks())

    def survey_everything(self) -> None:
        self._plan, survey = None, InferredSchema()
        self._begin("Surveying")
        in_full = partial(parse_fragment, recipe=self.recipe, plan=None)
        for parsed in ordered_map(in_full, self._fragments(), self._threads):
            # The rows of a sample come again. Only the types of typed input do not.
            header = parsed.fragment.header
            stats = {} if parsed.fragment.is_sample and not header.types else parsed.stats
            survey.add(header, stats, parsed.kinds, parsed.cells.size > 0)
            self._report.advance(parsed.fragment.progress)
        self.survey, self.is_surveyed = survey, True

    def _could_survey_change(self, fault: SigcliError) -> bool:
        is_spent = self.is_streaming and (
            self._has_handed_on or any(s.size is None for s in self.sources)
        )
        if self.is_surveyed or is_spent:
            return False
        if isinstance(fault, BadCellError):
            return self.recipe.channels is None
        return not isinstance(fault, NoGuessError) or self._has_undecided_columns()

    def _chunks(self) -> Iterator[Observations]:
        self._plan, self._assumed, self.warning_counts, self._has_handed_on = (
            None,
            {},
            WarningCounts(),
            False,
        )
        self._begin("Reading")
        held: list[ParsedFragment] = []
        fragments = self._fragments()
        # The first sample is looked at alone, since it decides how the rest is loaded.
        first = map(self._parse, [next(fragments)])
        for parsed in chain(first, ordered_map(self._parse, fragments, self._threads)):
            if not self.is_surveyed:
                self.survey.add(
                    parsed.fragment.header, parsed.stats, parsed.kinds, parsed.cells.size > 0
                )
            if not parsed.fragment.is_sample:
                held.append(parsed)
                self._report.advance(parsed.fragment.progress)
            cells_held = sum(waiting.cells.size * len(waiting.cells.columns) for waiting in held)
            can_wait = not self.is_surveyed and cells_held < _MOST_CELLS_HELD
            yield from self._converted(held, can_wait)
        yield from self._converted(held, can_wait=False)
        self._check_assumptions(list(self._assumed))

    def _converted(self, held: list[ParsedFragment], can_wait: bool) -> Iterator[Observations]:
        try:
            if self._plan is None and can_wait and self._should_see_more():
                return
            self.settle()
            while held:
                chunk = self._convert(held[0])
                del held[0]
                if len(chunk.times):
                    self._has_handed_on = True
                    yield chunk
        except (AmbiguityError, NoGuessError) as doubt:
            if not can_wait or (
                isinstance(doubt, NoGuessError) and not self._has_undecided_columns()
            ):
                raise

    def _should_see_more(self) -> bool:
        """A column that is blank so far may turn out to be a channel, and a stream has one try."""
        if not self.survey.is_telling:
            return len(self.sources) > 1 or self.is_streaming
        layout = resolve_layout(self.recipe, self.survey, self.earlier_times)
        return self.is_streaming and bool(self.survey.blank(layout.watched))

    def _has_undecided_columns(self) -> bool:
        stats = [self.survey.total[name] for name in self.survey.columns.names]
        return any(
            found.content == "blank" or (found.texts and found.numbers + found.dates)
            for found in stats
        )

    def settle(self) -> None:
        """Resolves the layout anew, and makes sure that it still fits the rows handed on."""
        layout = resolve_layout(self.recipe, self.survey, self.earlier_times)
        if self._plan is None:
            self.check_layout(layout)
            self.labels = label_types(layout, self.survey, as_text=self.is_streaming)
        elif not self._still_fits(layout):
            raise _OverturnedError(
                "Later rows change which columns have which role, or how fine the times are. "
                "Name the columns with --id, --time and --channels, or leave out --grouped."
            )
        self.layout, self._plan = layout, make_plan(layout, self.survey)

    def _still_fits(self, layout: Layout) -> bool:
        old = self.layout
        types = [kind.declared for kind in chain(*label_types(layout, self.survey))]
        same_types = types == [kind.declared for kind in chain(*self.labels)]
        # In a stream, integer times may give way to floats: NumPy promotes them as rows are joined.
        return (
            layout.reads_like(old)
            and same_types
            and (self.is_streaming or layout.clock.dtype == old.clock.dtype)
        )

    def _convert(self, parsed: ParsedFragment) -> Observations:
        layout, source = self.layout, parsed.fragment.header.source
        conventions = {}
        for name in layout.time + layout.channels:
            column = parsed.columns[own_name(parsed, name)]
            conventions[name] = self._convention(source, name)
            if column.stats.depends_on_decimal_mark or column.stats.depends_on_date_order:
                self._assumed.setdefault((source, name), conventions[name])
            if conventions[name].decimal == "," and getattr(column, "assumes_decimal_point", False):
                parsed = parse_fragment(parsed.fragment, self.recipe, None)
        self._check_assumptions([(source, name) for name in conventions])
        chunk = convert(parsed, layout, conventions, self.labels, self.warning_counts)
        for kind, cells in zip(self.labels.kept, chunk.kept, strict=True):
            kind.observe(cells)
        return chunk

    def _convention(self, source: int, name: str) -> Convention:
        return self.survey.convention(source, name, self.recipe, name in self.layout.time)

    def _check_assumptions(self, columns: list[tuple[int, str]]) -> None:
        for source, name in filter(self._assumed.__contains__, columns):
            if self._assumed[source, name] != self._convention(source, name):
                raise _OverturnedError(
                    f"Later rows of column {quoted(name)} read differently from the first. "
                    "Give --decimal or --time-format, or leave out --grouped."
                )

    def _begin(self, stage: str) -> None:
        sizes = [source.size for source in self.sources]
        self._report.begin(stage, None if None in sizes else sum(filter(None, sizes)))

    def _fragments(self) -> Iterator[Fragment]:
        for source in self.sources:
            yield from read_fragments(source, self.recipe, self._wanted, self._report)

    def _wanted(self, header: Header) -> ColumnRequest:
        return self._plan.wanted(header) if self._plan else None

    def _parse(self, fragment: Fragment) -> ParsedFragment:
        return parse_fragment(fragment, self.recipe, None if fragment.is_sample else self._plan)
