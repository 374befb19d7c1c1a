"""Which column plays which role."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from sigcli.arrays import Array
from sigcli.arrow import TEXT, to_arrow
from sigcli.errors import DataError
from sigcli.options.declare import Names
from sigcli.options.quantities import SECONDS
from sigcli.options.recipe import Recipe
from sigcli.reading.cells.columns import is_date, tick_unit, ticks_per_stored
from sigcli.reading.cells.times import TICKS_PER_SECOND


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

    def ticks_per(self, unit: str) -> float:
        return float(TICKS_PER_SECOND[self.unit] * SECONDS[unit]) if self.unit else 1.0

    def adopted(self, times: Array, earlier: "Clock") -> Array:
        """The times of a clock that is no finer than this one."""
        return times.astype(self.dtype) * int(self.ticks_per("s") / earlier.ticks_per("s"))

    def shown(self, time: Any) -> str:
        if self.unit is None:
            return str(time)
        return (
            str(self.column(np.array([time])).cast(TEXT)[0])
            .replace(".000000000", "")
            .replace(".000000", "")
        )

    def column(self, times: Array) -> pa.Array:
        if self.unit:
            stored, rest = np.divmod(times, ticks_per_stored(self.type, self.unit))
            if not rest.any():
                return to_arrow(stored.astype(f"int{self.type.bit_width}"), self.type)
        elif times.dtype == self.dtype:
            numbers = to_arrow(times)
            return (numbers.cast(TEXT) if pa.types.is_decimal(self.type) else numbers).cast(
                self.type
            )
        raise DataError(
            "The times grow finer after the first rows were written. Leave out --grouped."
        )


@dataclass(frozen=True)
class Layout:
    """The input's columns by role. `recipe` is resolved: it has the names that the output shows."""

    recipe: Recipe
    ids: Names
    time: Names
    channels: Names
    kept: Names
    kind: str | None
    clock: Clock
    has_rows: bool
    watched: Names = ()  # unused, but later rows could give them a role
    notices: Names = field(default=(), compare=False)
    warnings: Names = field(default=(), compare=False)

    @property
    def key_names(self) -> Names:
        return ("id",) if self.recipe.id_from_file else self.recipe.id or ()

    @property
    def label_names(self) -> Names:
        """The output's columns before the features."""
        time = (self.recipe.time or ("time",))[:1] if self.recipe.is_trailing else ()
        return (*self.key_names, *time, *(self.recipe.keep or ()))

    def with_recipe(self, **changes: Any) -> "Layout":
        return replace(self, recipe=replace(self.recipe, **changes))

    def reads_like(self, other: "Layout") -> bool:
        """Whether rows read under one layout mean the same under the other."""

        def essence(layout: Layout) -> tuple[Any, ...]:
            roles = (layout.ids, layout.time, layout.channels, layout.kept, layout.recipe.kinds)
            return (*roles, layout.clock.unit, is_date(layout.clock.type))

        return essence(self) == essence(other)
