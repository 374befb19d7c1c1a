"""Turns the cells of a part into observations, and deals with the bad rows among them."""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigcli.arrays import Array, Flags, Floats
from sigcli.arrow import TEXT, take, text_array, to_numpy
from sigcli.errors import DataError, listed, quoted
from sigcli.reading.cells.columns import Convention
from sigcli.reading.cells.labels import LabelType, is_blank
from sigcli.reading.cells.missing import extra_numbers
from sigcli.reading.clock import Layout
from sigcli.reading.parsing import ParsedFragment
from sigcli.reading.schema import InferredSchema
from sigcli.report import WarningCounts

_SKIP = "--bad-rows skip leaves such rows out."


class Observations(NamedTuple):
    """Observations in input order."""

    keys: list[pa.Array]
    times: Array
    values: Floats
    kept: list[pa.Array]

    def take(self, rows: Array) -> "Observations":
        keys, kept = (
            [take(column, rows) for column in columns] for columns in (self.keys, self.kept)
        )
        return Observations(keys, self.times[rows], self.values[rows], kept)


class LabelTypes(NamedTuple):
    keys: list[LabelType]
    kept: list[LabelType]


class BadCellError(DataError):
    """If the cell's column was guessed to be a channel, later rows may show that it is none."""


class _Fault(NamedTuple):
    rows: Flags
    column: str
    problem: str  # {} stands for the cell
    advice: str = ""


def convert(
    parsed: ParsedFragment,
    layout: Layout,
    conventions: Mapping[str, Convention],
    labels: LabelTypes,
    warning_counts: WarningCounts,
) -> Observations:
    conversion = _Conversion(parsed, layout, conventions)
    cells = parsed.cells.columns
    kept = [
        kind.carried(cells[conversion.own(name)])
        for name, kind in zip(layout.kept, labels.kept, strict=True)
    ]
    chunk = Observations(
        conversion.keys(labels.keys), conversion.times(), conversion.values(), kept
    )
    unwanted = conversion.bad_rows(warning_counts)
    if layout.kind is not None and (is_unknown := np.isnan(chunk.values[:, 1]) & ~unwanted).any():
        kind = quoted(cells[conversion.own(layout.kind)][int(is_unknown.argmax())].as_py())
        sentence = "Left out {count} of a kind that the recipe does not have, such as {example}."
        warning_counts.add(sentence, "row", is_unknown.sum(), kind)
        unwanted |= is_unknown
    if unwanted.any():
        chunk = chunk.take(np.flatnonzero(~unwanted))
    if layout.clock.unit is None and _are_dates_in_digits(chunk.times):
        sentence = (
            "Took {count} like {example} for plain numbers. For dates, give --time-format %Y%m%d."
        )
        warning_counts.add(sentence, "time", len(chunk.times), str(chunk.times[0]))
    return chunk


def _are_dates_in_digits(times: Array) -> bool:
    if len(times) == 0 or not 1900_00_00 < times[0] < 2100_00_00:
        return False
    month, day = np.divmod(times % 1_00_00, 100)
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())


class _Conversion:
    def __init__(
        self, parsed: ParsedFragment, layout: Layout, conventions: Mapping[str, Convention]
    ) -> None:
        self._parsed, self._layout, self._conventions = parsed, layout, conventions
        self._size = parsed.cells.size
        self._faults: list[_Fault] = []

    def own(self, name: str) -> str:
        return own_name(self._parsed, name)

    def keys(self, types: list[LabelType]) -> list[pa.Array]:
        if self._layout.recipe.id_from_file:
            return [
                take(text_array([self._parsed.fragment.header.stem]), np.zeros(self._size, np.int8))
            ]
        return [
            self._label(name, kind, "the ID is empty")
            for name, kind in zip(self._layout.ids, types, strict=True)
        ]

    def times(self) -> Array:
        clock, names = self._layout.clock, self._layout.time
        parts = []
        for name, kind in zip(names, (clock.type, pa.duration(clock.unit or "us")), strict=False):
            column = self._parsed.columns[self.own(name)]
            times, is_bad = column.times(kind, self._conventions[name])
            self._fault(column.missing, name, "there is no time")
            for number in self._missing_numbers(name) if clock.unit is None else ():
                self._fault(times == number, name, "there is no time")
            advice = "--time-format says how times are written."
            self._fault(is_bad & ~column.missing, name, "{} is not a valid time", advice)
            parts.append(times.astype(clock.dtype, copy=False))
        return reduce(np.add, parts) if parts else np.zeros(self._size, np.int64)

    def values(self) -> Floats:
        layout = self._layout
        values = np.empty((self._size, len(layout.channels) + (layout.kind is not None)))
        for place, name in enumerate(layout.channels):
            column = self._parsed.columns[self.own(name)]
            floats = column.floats(self._conventions[name])
            for number in self._missing_numbers(name):
                floats = np.where(floats == number, np.nan, floats)
            values[:, place] = floats
            if not np.isfinite(floats).all():
                is_word = np.isnan(column.floats(self._conventions[name])) & ~column.missing
                advice = "--na-values names missing values, and --channels picks the columns."
                self._fault(is_word, name, "{} is not a number", advice)
                self._fault(np.isinf(floats), name, "{} is infinite")
        if layout.kind is not None:
            kinds = self._label(layout.kind, LabelType(is_key=True), "the kind is empty")
            places = pc.index_in(kinds, value_set=text_array(layout.recipe.kinds or ()))
            values[:, 1] = to_numpy(places.cast(pa.float64()), np.float64, np.nan)
        return values

    def bad_rows(self, warning_counts: WarningCounts) -> Flags:
        cells = self._parsed.cells
        is_bad = np.zeros(self._size, bool)
        for fault in self._faults:
            is_bad |= fault.rows
        if cells.malformed:
            self._reject(*cells.malformed, "--delimiter sets the delimiter.", warning_counts)
        if self._faults:
            row = int(is_bad.argmax())
            _, name, problem, advice = next(fault for fault in self._faults if fault.rows[row])
            cell = cells.columns[self.own(name)].slice(row, 1)
            shown = quoted(
                (cell.cast(TEXT) if pa.types.is_temporal(cell.type) else cell)[0].as_py()
            )
            example = f"{cells.locate(row)}, column {quoted(name)}: {problem.format(shown)}"
            if row == 0 and self._parsed.fragment.header.delimiter and len(self._faults) > 1:
                advice = "If the header is on a later line, give --skip-rows."
            self._reject(int(is_bad.sum()), example, advice, warning_counts)
        return is_bad

    def _reject(self, count: int, example: str, advice: str, warning_counts: WarningCounts) -> None:
        if self._layout.recipe.bad_rows == "error":
            raise BadCellError(f"{example}.\n{advice} {_SKIP}".replace("\n ", "\n"))
        warning_counts.add("Skipped {count}. The first: {example}.", "bad row", count, example)

    def _missing_numbers(self, name: str) -> list[float]:
        return extra_numbers(self._layout.recipe.na_values, self._conventions[name].decimal)

    def _label(self, name: str, kind: LabelType, problem: str) -> pa.Array:
        text = kind.carried(self._parsed.cells.columns[self.own(name)])
        self._fault(is_blank(text), name, problem)
        return text

    def _fault(self, rows: Flags, column: str, problem: str, advice: str = "") -> None:
        if rows.any():
            self._faults.append(_Fault(rows, column, problem, advice))


def own_name(parsed: ParsedFragment, name: str) -> str:
    """What the parsed's input calls a column."""
    header = parsed.fragment.header
    if (found := header.columns.find(name)) is None:
        raise DataError(
            f"{header.label} has no column {quoted(name)}, which another input has. "
            f"Its columns are {listed(header.columns.names)}. "
            "--channels and --keep pick those to use."
        )
    return found


def label_types(layout: Layout, survey: InferredSchema, as_text: bool = False) -> LabelTypes:
    """`as_text`: the output cannot wait to see whether all cells are numbers."""

    def label(name: str | None, is_key: bool) -> LabelType:
        kind = LabelType(is_key, {None} if name is None else set(survey.declared[name]))
        kind.found = TEXT if as_text else None
        return kind

    keys = [label(name, True) for name in layout.ids or [None]]
    return LabelTypes(keys, [label(name, False) for name in layout.kept])
