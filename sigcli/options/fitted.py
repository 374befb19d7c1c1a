"""What a job learns from its data, and saves so that new data is treated alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from sigcli.options.declare import Names

TimeType = Literal["dates", "numbers"]


class Standardization(NamedTuple):
    mean: float
    deviation: float


Statistics = Mapping[str, Standardization]


@dataclass(frozen=True)
class Fitted:
    """None stands for what has not been fitted yet."""

    kinds: Names | None = None  # the values of --kind, in the order of their channels
    statistics: Statistics | None = None  # for --standardize, by channel
    times: TimeType | None = None  # Clock times and durations count as dates: they have a unit.
