"""Turns the cells of a fragment into observations, and deals with the bad rows among them."""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigcli.arrays import Array, Flags, Floats
from sigcli.arrow import TEXT, take, text_array, to_flags, to_numpy
from sigcli.errors import DataError, quoted
from sigcli.options.name_lists import split_names
from sigcli.reading.cells.columns import Convention
from sigcli.reading.cells.labels import LabelType, is_blank
from sigcli.reading.cells.missing import extra_numbers
from sigcli.reading.observations import Observations, Rows
from sigcli.reading.parsing import ParsedFragment
from sigcli.reading.resolved import ResolvedInput
from sigcli.report import WarningCounts

_SKIP = "--bad-rows skip leaves such rows out."
_UNKNOWN = -1


class BadCellError(DataError):
    """An unreadable row. Later rows may show that its column, a guessed channel, is none."""


class _Fault(NamedTuple):
    rows: Flags
    column: str
    problem: str  # {} stands for the cell
    advice: str = ""


def convert(
    parsed: ParsedFragment,
    resolved: ResolvedInput,
    conventions: Mapping[str, Convention],
    warning_counts: WarningCounts,
) -> Observations:
    """The fragment's usable rows. `conventions` has an entry for the time and each channel."""
    conversion, kind = _Conversion(parsed, resolved, conventions), resolved.roles.kind
    keys = conversion.keys()
    rows = Rows(conversion.times(), conversion.values(), conversion.codes(), conversion.kept())
    observations, unwanted = Observations(keys, rows), conversion.bad_rows(warning_counts)
    if kind is not None:
        is_unknown = (rows.codes[:, 0] == _UNKNOWN) & ~unwanted
        sentence = "Left out {count} of a kind that the recipe does not have, such as {example}."
        _count_cells(parsed.raw(kind), is_unknown, sentence, "row", warning_counts)
        unwanted |= is_unknown
    for name, codes in zip(resolved.roles.events, rows.codes.T, strict=False):
        is_unknown = (codes == _UNKNOWN) & conversion.has_event(name) & ~unwanted
        sentence = "Ignored {count} that the recipe has not seen, such as {example}."
        _count_cells(parsed.raw(name), is_unknown, sentence, "event", warning_counts)
    if unwanted.any():
        observations = observations.take(np.flatnonzero(~unwanted))
    if resolved.clock.unit is None and _are_dates_in_digits(times := observations.rows.times):
        sentence = (
            "Took {count} like {example} for plain numbers. For dates, give --time-format %Y%m%d."
        )
        warning_counts.add(sentence, "time", len(times), str(times[0]))
    return observations


def _count_cells(
    cells: pa.Array, which: Flags, sentence: str, noun: str, counts: WarningCounts
) -> None:
    if which.any():
        counts.add(sentence, noun, which.sum(), quoted(cells[int(which.argmax())].as_py()))


def _are_dates_in_digits(times: Array) -> bool:
    if len(times) == 0 or not 1900_00_00 < times[0] < 2100_00_00:
        return False
    month, day = np.divmod(times % 1_00_00, 100)
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())


class _Conversion:
    """Converts the columns one by one, and collects their faults for `bad_rows`."""

    def __init__(
        self, parsed: ParsedFragment, resolved: ResolvedInput, conventions: Mapping[str, Convention]
    ) -> None:
        self._parsed, self._resolved, self._conventions = parsed, resolved, conventions
        self._roles, self._recipe = resolved.roles, resolved.recipe
        self._size = parsed.cells.size
        self._faults: list[_Fault] = []

    def keys(self) -> list[pa.Array]:
        if self._recipe.columns.id_from_file:
            stem = text_array([self._parsed.fragment.header.stem])
            return [take(stem, np.zeros(self._size, np.int8))]
        return [
            self._label(name, label_type, "the ID is empty")
            for name, label_type in zip(self._roles.ids, self._resolved.labels.keys, strict=True)
        ]

    def kept(self) -> list[pa.Array]:
        return [
            label_type.carried(self._parsed.raw(name))
            for name, label_type in zip(self._roles.kept, self._resolved.labels.kept, strict=True)
        ]

    def times(self) -> Array:
        """A second time column is a clock, which is added to the first one's dates."""
        clock, terms = self._resolved.clock, []
        data_types = (clock.type, pa.duration(clock.unit or "us"))
        for name, data_type in zip(self._roles.time, data_types, strict=False):
            column = self._parsed.column(name)
            times, is_bad = column.times(data_type, self._conventions[name])
            self._fault(column.missing, name, "there is no time")
            for number in self._missing_numbers(name) if clock.unit is None else ():
                self._fault(times == number, name, "there is no time")
            advice = "--time-format says how times are written."
            self._fault(is_bad & ~column.missing, name, "{} is not a valid time", advice)
            terms.append(times.astype(clock.dtype, copy=False))
        return reduce(np.add, terms) if terms else np.zeros(self._size, np.int64)

    def values(self) -> Floats:
        values = np.empty((self._size, len(self._roles.channels)))
        for place, name in enumerate(self._roles.channels):
            column, convention = self._parsed.column(name), self._conventions[name]
            floats = as_written = column.floats(convention)
            for number in self._missing_numbers(name):
                floats = np.where(floats == number, np.nan, floats)
            values[:, place] = floats
            if not np.isfinite(floats).all():
                if (is_unread := np.isnan(as_written) & ~column.missing).any():
                    advice = "--na-values names missing values, and --channels picks the columns."
                    other = convention._replace(decimal="," if convention.decimal == "." else ".")
                    if not np.isnan(column.floats(other)[is_unread.argmax()]):
                        advice = f"The column's --decimal mark is {quoted(convention.decimal)}."
                    self._fault(is_unread, name, "{} is not a number", advice)
                self._fault(np.isinf(floats), name, "{} is infinite")
        return values

    def codes(self) -> Array:
        recipe, roles = self._recipe, self._roles
        columns = [(self._as_text(name), recipe.events_of(name)) for name in roles.events]
        if roles.kind is not None:
            kinds = self._label(roles.kind, LabelType(is_key=True), "the kind is empty")
            columns = [(kinds, recipe.fitted.kinds)]
        codes = np.empty((self._size, len(columns)), np.int32)
        for place, (cells, known) in enumerate(columns):
            places = pc.index_in(cells, value_set=text_array(known or ()))
            codes[:, place] = to_numpy(places, np.int32, _UNKNOWN)
        return codes

    def has_event(self, name: str) -> Flags:
        cells, missing = self._as_text(name), text_array(split_names(self._recipe.text.na_values))
        return ~(is_blank(cells) | to_flags(pc.is_in(cells, value_set=missing)))

    def bad_rows(self, warning_counts: WarningCounts) -> Flags:
        """The rows with a fault, if --bad-rows lets them be skipped."""
        cells = self._parsed.cells
        is_bad = np.zeros(self._size, bool)
        for fault in self._faults:
            is_bad |= fault.rows
        if cells.malformed:
            self._reject(*cells.malformed, "--delimiter sets the delimiter.", warning_counts)
        if self._faults:
            row = int(is_bad.argmax())
            _, name, problem, advice = next(fault for fault in self._faults if fault.rows[row])
            cell = self._parsed.raw(name).slice(row, 1)
            shown = quoted(
                (cell.cast(TEXT) if pa.types.is_temporal(cell.type) else cell)[0].as_py()
            )
            example = f"{cells.locate(row)}, column {quoted(name)}: {problem.format(shown)}"
            if row == 0 and self._parsed.fragment.header.delimiter and len(self._faults) > 1:
                advice = "If the header is on a later line, give --skip-rows."
            self._reject(int(is_bad.sum()), example, advice, warning_counts)
        return is_bad

    def _reject(self, count: int, example: str, advice: str, warning_counts: WarningCounts) -> None:
        if self._recipe.text.bad_rows == "error":
            skip = (
                _SKIP if self._roles.channels or self._roles.events else ""
            )  # not in a table of --at
            raise BadCellError(f"{example}.\n{advice} {skip}".replace("\n ", "\n").rstrip())
        warning_counts.add("Skipped {count}. The first: {example}.", "bad row", count, example)

    def _missing_numbers(self, name: str) -> list[float]:
        return extra_numbers(self._recipe.text.na_values, self._conventions[name].decimal)

    def _as_text(self, name: str) -> pa.Array:
        return LabelType(is_key=True).carried(self._parsed.raw(name))

    def _label(self, name: str, label_type: LabelType, problem: str) -> pa.Array:
        text = label_type.carried(self._parsed.raw(name))
        self._fault(is_blank(text), name, problem)
        return text

    def _fault(self, rows: Flags, column: str, problem: str, advice: str = "") -> None:
        if rows.any():
            self._faults.append(_Fault(rows, column, problem, advice))
