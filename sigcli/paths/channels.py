"""The channels of a path. Their order is decided here, and nowhere else."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from sigcli.arrays import Array, Ints
from sigcli.options.recipe import Recipe
from sigcli.words.names import distinct, letter_of

Role = Literal["time", "value", "lag", "lead", "visible"]
NO_COLUMN = -1


class StreamColumn(NamedTuple):
    """A column of a stream's values: those of the input, then the counts, then the events."""

    name: str
    letter: str
    leader: int  # the column that it follows into --groups: of a count, the one that it counts
    is_tally: bool  # A count or an event is 0 or 1, and is always summed.
    event: int | None = None  # its code, if it is one


class Channel(NamedTuple):
    role: Role
    column: int = NO_COLUMN  # of the stream, that it follows


@dataclass(frozen=True)
class PathChannels:
    """`time`, the stream's columns (with --lead-lag all lags, then all leads), and `visible`."""

    members: tuple[Channel, ...]
    stream_columns: tuple[StreamColumn, ...]
    letters: tuple[str, ...]  # each channel's name in words and in columns

    @classmethod
    def of(cls, block: Recipe) -> Self:
        spec, columns = block.features, _stream_columns(block)
        copies: tuple[Role, ...] = ("lag", "lead") if spec.lead_lag else ("value",)
        values = [Channel(role, column) for role in copies for column in range(len(columns))]
        time, visible = [Channel("time")] * spec.has_time_channel, [Channel("visible")] * spec.reset
        members = (*time, *values, *visible)

        def letter(role: Role, column: int) -> str:
            if column == NO_COLUMN:
                return role
            return columns[column].letter + ("" if role == "value" else f"_{role}")

        return cls(members, columns, distinct(letter(*channel) for channel in members))

    def following(self, leaders: Collection[int]) -> Self:
        """Only `time`, `visible` and the columns with these leaders, under the same letters."""
        kept = [i for i, column in enumerate(self.stream_columns) if column.leader in leaders]
        places = {old: new for new, old in enumerate(kept)} | {NO_COLUMN: NO_COLUMN}
        chosen = [i for i, channel in enumerate(self.members) if channel.column in places]
        columns = (self.stream_columns[i] for i in kept)
        return type(self)(
            tuple(Channel(self.members[i].role, places[self.members[i].column]) for i in chosen),
            tuple(column._replace(leader=places[column.leader]) for column in columns),
            tuple(self.letters[i] for i in chosen),
        )

    def __len__(self) -> int:
        return len(self.members)

    @property
    def value_names(self) -> tuple[str, ...]:
        """The input's values among the stream's columns."""
        return tuple(column.name for column in self.stream_columns if not column.is_tally)

    @cached_property
    def columns(self) -> Ints:
        """The stream's column behind each channel, or NO_COLUMN."""
        return np.array([channel.column for channel in self.members], np.int64)

    @cached_property
    def roles(self) -> Array:
        return np.array([channel.role for channel in self.members])

    def index(self, role: Role) -> int | None:
        """The first channel with this role."""
        return next((i for i, channel in enumerate(self.members) if channel.role == role), None)

    def spread(self, of_columns: Array, others: Array | float) -> Array:
        """(n, the stream's first columns) -> (n, channels). Other channels get `others`."""
        is_given = (self.columns != NO_COLUMN) & (self.columns < of_columns.shape[1])
        spread = np.empty((len(of_columns), len(self)), of_columns.dtype)
        spread[:] = others
        spread[:, is_given] = of_columns[:, self.columns[is_given]]
        return spread


def _stream_columns(block: Recipe) -> tuple[StreamColumn, ...]:
    columns = [
        StreamColumn(name, letter_of(name) or f"c{place + 1}", place, is_tally=False)
        for place, name in enumerate(block.value_names)
    ]
    if block.features.counts:
        columns += [
            StreamColumn(f"{c.name}_count", f"{c.letter}_count", c.leader, True) for c in columns
        ]
    for code, value in enumerate(block.events_of(block.features.events) or ()):
        name, place = f"{block.features.events}_{value}", len(columns)
        columns.append(StreamColumn(name, letter_of(name) or f"c{place + 1}", place, True, code))
    return tuple(columns)
