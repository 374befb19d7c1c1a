"""What a job learns from its data, and saves so that new data is treated alike."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from sigcli.errors import UsageError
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
    event_values: Mapping[str, Names] | None = None  # the same for each column of --events
    statistics: Statistics | None = None  # for --standardize, by channel
    pool_sizes: tuple[int, ...] | None = None  # of --pool auto
    times: TimeType | None = None  # Clock times and durations count as dates: they have a unit.


def parse_statistics(tables: Any) -> Statistics:
    """From the form that they have in a recipe file."""

    def is_sound(table: Any) -> bool:
        return (
            isinstance(table, Mapping)
            and table.keys() == {"mean", "deviation"}
            and all(
                type(value) in (int, float) and math.isfinite(value) for value in table.values()
            )
            and table["deviation"] > 0
        )

    if not isinstance(tables, Mapping) or not all(map(is_sound, tables.values())):
        raise UsageError(
            "each [statistics.CHANNEL] needs a mean and a positive deviation, and no more."
        )
    return {
        name: Standardization(float(table["mean"]), float(table["deviation"]))
        for name, table in tables.items()
    }


def parse_event_values(table: Any) -> Mapping[str, Names]:
    if not isinstance(table, Mapping) or not all(isinstance(v, list) for v in table.values()):
        raise UsageError("[event_values] needs a list of values for each column.")
    return {column: tuple(dict.fromkeys(map(str, values))) for column, values in table.items()}


def values_to_file(values: Mapping[str, Any]) -> dict[str, Any]:
    """A recipe's or a block's values, as plain data. `pool` shows the sizes."""
    values = dict(values)
    for name in values.keys() & {"rolling", "rolling_span"}:
        values[name] = values[name][0] if len(values[name]) == 1 else values[name]
    if "statistics" in values:
        values["statistics"] = {name: pair._asdict() for name, pair in values["statistics"].items()}
    if (sizes := values.pop("pool_sizes", None)) and values.get("pool", "auto") == "auto":
        values |= {"pool": sizes, "pool_was_auto": True}
    return values


def values_from_file(values: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `values_to_file`, for checked values."""
    values = dict(values)
    if values.pop("pool_was_auto", False) and values.get("pool") not in (None, (), "auto"):
        values |= {"pool_sizes": values["pool"], "pool": "auto"}
    return values
