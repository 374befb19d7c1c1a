"""Observations as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from sigcli.arrays import Array, Flags, Floats, Ints, offsets_of, owners
from sigcli.arrow import take
from sigcli.errors import quoted
from sigcli.reading.clock import Clock


class Rows(NamedTuple):
    """Rows of any series, in any order."""

    series: Array  # numbers, in order of first appearance
    times: Array
    values: Floats  # (rows, channels), NaN where missing; of stacked input, (value, kind)
    kept: list[pa.Array]

    @property
    def size(self) -> int:
        return len(self.series)

    @property
    def nbytes(self) -> int:
        return int(
            self.series.nbytes
            + self.times.nbytes
            + self.values.nbytes
            + sum(k.nbytes for k in self.kept)
        )

    def slice(self, start: int, stop: int) -> "Rows":
        kept = [column.slice(start, stop - start) for column in self.kept]
        return Rows(self.series[start:stop], self.times[start:stop], self.values[start:stop], kept)

    def take(self, rows: Array) -> "Rows":
        return Rows(
            self.series[rows],
            self.times[rows],
            self.values[rows],
            [take(k, rows) for k in self.kept],
        )

    @classmethod
    def concatenate(cls, pieces: Sequence["Rows"]) -> "Rows":
        if len(pieces) == 1:
            return pieces[0]
        series, times, values, kept = zip(*pieces, strict=True)
        columns = [pa.concat_arrays(column) for column in zip(*kept, strict=True)]
        return cls(np.concatenate(series), np.concatenate(times), np.concatenate(values), columns)


@dataclass(frozen=True)
class SeriesBatch:
    """Whole series, one after another: series i has the rows from offsets[i] to offsets[i + 1]."""

    numbers: Ints
    keys: list[pa.Array]
    offsets: Ints
    times: Array
    values: Floats
    kept: list[pa.Array]

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def owners(self) -> Ints:
        return owners(self.sizes)

    @property
    def continues_series(self) -> Flags:
        """For each row but the first, whether it belongs with the row before."""
        continues = np.ones(max(len(self.times) - 1, 0), bool)
        continues[self.offsets[1:-1] - 1] = False
        return continues

    def slice(self, start: int, stop: int) -> Self:
        begin, end = self.offsets[start], self.offsets[stop]
        return type(self)(
            self.numbers[start:stop],
            [key.slice(start, stop - start) for key in self.keys],
            self.offsets[start : stop + 1] - begin,
            self.times[begin:end],
            self.values[begin:end],
            [column.slice(begin, end - begin) for column in self.kept],
        )

    def with_rows(self, rows: Ints) -> Self:
        """Just these rows, still in the order of their series. Emptied series are dropped."""
        sizes = np.bincount(self.owners[rows], minlength=len(self.numbers))
        left = np.flatnonzero(sizes)
        return type(self)(
            self.numbers[left],
            [take(key, left) for key in self.keys],
            offsets_of(sizes[left]),
            self.times[rows],
            self.values[rows],
            [take(column, rows) for column in self.kept],
        )

    def with_values(self, values: Floats) -> Self:
        return replace(self, values=values)

    def place(self, row: int, clock: Clock) -> str:
        """A row's series and time, for messages."""
        return (
            f"{series_name(self.keys, int(self.owners[row]))} at time "
            f"{clock.shown(self.times[row])}"
        )


def series_name(keys: Sequence[pa.Array], index: int) -> str:
    return "series " + ", ".join(quoted(key[index].as_py()) for key in keys)
