"""The channels of a path. Their order is decided here, and nowhere else."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from sigcli.arrays import Array, Ints
from sigcli.options.computed import FeatureSpec
from sigcli.options.declare import Names
from sigcli.words.names import distinct, letter_of

Role = Literal["time", "value", "lag", "lead", "visible"]
NO_VALUE = -1


class Channel(NamedTuple):
    role: Role
    value: int = NO_VALUE  # the column of a stream's values that it follows


@dataclass(frozen=True)
class PathChannels:
    """`time`, then the values (with --lead-lag all lags, then all leads), then `visible`."""

    members: tuple[Channel, ...]
    value_names: Names

    @classmethod
    def of(cls, spec: FeatureSpec, value_names: Names) -> Self:
        copies: tuple[Role, ...] = ("lag", "lead") if spec.lead_lag else ("value",)
        values = [Channel(role, value) for role in copies for value in range(len(value_names))]
        time, visible = [Channel("time")] * spec.has_time_channel, [Channel("visible")] * spec.reset
        return cls((*time, *values, *visible), value_names)

    def __len__(self) -> int:
        return len(self.members)

    @cached_property
    def letters(self) -> tuple[str, ...]:
        """Each channel's name in words and in columns."""

        def letter(role: Role, value: int) -> str:
            if value == NO_VALUE:
                return role
            name = letter_of(self.value_names[value]) or f"c{value + 1}"
            return name if role == "value" else f"{name}_{role}"

        return distinct(letter(*channel) for channel in self.members)

    @cached_property
    def values(self) -> Ints:
        """The column of values behind each channel, or NO_VALUE."""
        return np.array([channel.value for channel in self.members], np.int64)

    @cached_property
    def roles(self) -> Array:
        return np.array([channel.role for channel in self.members])

    def index(self, role: Role) -> int | None:
        """The first channel with this role."""
        return next((i for i, channel in enumerate(self.members) if channel.role == role), None)

    def spread(self, of_values: Array, *, time: float, visible: float) -> Array:
        """(n, values) -> (n, channels): each copy of a value gets its entry."""
        others = np.where(self.roles == "time", time, visible)
        padded = np.pad(of_values, ((0, 0), (0, 1)))  # NO_VALUE picks the last column.
        return np.where(self.values == NO_VALUE, others, padded.take(self.values, axis=1))
