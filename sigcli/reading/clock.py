"""How times are held while a job runs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa

from sigcli.arrays import Array
from sigcli.arrow import TEXT, to_arrow
from sigcli.errors import DataError, listed
from sigcli.options.fitted import TimeType
from sigcli.options.quantities import SECONDS
from sigcli.reading.cells.column_stats import ColumnStats, common_type
from sigcli.reading.cells.columns import is_date, tick_unit, ticks_per_stored
from sigcli.reading.cells.times import TICKS_PER_SECOND

_GREW_FINER = "The times grow finer after the first rows were written. Leave out --grouped."


@dataclass(frozen=True)
class Clock:
    """Times are held as plain numbers, or as integer ticks of a micro- or nanosecond."""

    type: pa.DataType  # in the output

    @property
    def unit(self) -> str | None:
        return tick_unit(self.type)

    @property
    def dtype(self) -> Any:
        return np.int64 if self.unit or pa.types.is_integer(self.type) else np.float64

    @property
    def time_type(self) -> TimeType:
        return "numbers" if self.unit is None else "dates"

    def ticks_per(self, unit: str) -> float:
        """The ticks in one ms, s, min, h or d. Plain numbers have no unit, so for them 1."""
        return float(TICKS_PER_SECOND[self.unit] * SECONDS[unit]) if self.unit else 1.0

    @property
    def description(self) -> str:
        what = "dates" if is_date(self.type) else "clock times" if self.unit else "numbers"
        return f"{what} ({self.type})"

    def adopted(self, times: Array, earlier: "Clock") -> Array:
        """Times of a clock that is no finer than this one, as its ticks; clipped if need be."""
        factor = int(self.ticks_per("s") / earlier.ticks_per("s"))
        if factor == 1:
            return times.astype(self.dtype, copy=False)
        reach = np.iinfo(np.int64).max // factor
        return times.clip(-reach, reach) * factor

    def check_holds(self, times: Array) -> None:
        """In a stream, whole numbers may give way to fractions."""
        if times.dtype != self.dtype:
            raise DataError(_GREW_FINER)

    def shown(self, time: Any) -> str:
        if self.unit is None:
            return str(time)
        return (
            str(self.column(np.array([time])).cast(TEXT)[0])
            .replace(".000000000", "")
            .replace(".000000", "")
        )

    def column(self, times: Array) -> pa.Array:
        """The times as a column of the output."""
        if self.unit is None:
            self.check_holds(times)
            numbers = to_arrow(times)
            return (numbers.cast(TEXT) if pa.types.is_decimal(self.type) else numbers).cast(
                self.type
            )
        if pa.types.is_time(self.type):  # A cut-off may fall on the next midnight.
            times = times % int(self.ticks_per("d"))
        stored, rest = np.divmod(times, ticks_per_stored(self.type, self.unit))
        if rest.any():
            raise DataError(_GREW_FINER)
        return to_arrow(stored.astype(f"int{self.type.bit_width}"), self.type)


def clock_of(columns: Mapping[str, ColumnStats], earlier: pa.DataType | None) -> Clock:
    """The clock for a time column, a date and a clock column, or none; and a state's times."""
    stats, data_type = list(columns.values()), None
    if len(stats) == 2:
        units = [pa.timestamp(getattr(found.time_type, "unit", "us")) for found in stats]
        data_type = reduce(
            common_type, units, pa.timestamp("us", "UTC" if stats[1].zoned else None)
        )
    elif stats:
        (found,) = stats
        is_numeric = found.numbers > found.dates + found.clocks
        data_type = found.number_type if is_numeric else found.time_type
    if data_type is not None and earlier is not None and common_type(data_type, earlier) == TEXT:
        raise DataError(
            f"The times are {Clock(data_type).description}, "
            f"but those in the --state file are {Clock(earlier).description}."
        )
    data_type = common_type(data_type, earlier) or pa.int64()
    if data_type in (TEXT, pa.bool_()):
        raise DataError(
            f"Column {listed(list(columns))} does not hold one kind of time. "
            "Choose another with --time."
        )
    return Clock(data_type)


def doubts_about_times(
    columns: Mapping[str, ColumnStats], time_format: str | None
) -> Iterator[str]:
    if len(columns) != 1:
        return
    (found,) = columns.values()
    if found.has_day_like_years and time_format is None:
        yield (
            "The dates' last two digits are taken for the year. If they are the day, "
            "give a --time-format like %y-%m-%d."
        )
    if 0 < found.zoned < found.dates + found.clocks:
        yield "Only some times have an offset from UTC; the others are taken as UTC."
