"""What a column's cells say about it. The counts of different fragments add up."""

from dataclasses import dataclass, fields, replace

import pyarrow as pa

from sigcli.arrow import BYTES, TEXT

_UNITS = ["s", "ms", "us", "ns"]


@dataclass
class ColumnStats:
    """Counts of a column's cells by what they could be. They decide its role and conventions."""

    numbers: int = 0
    dates: int = 0
    clocks: int = 0
    texts: int = 0

    # Numbers that only one decimal mark explains, and those that read both ways.
    point: int = 0
    comma: int = 0
    like_1_point_234: int = 0
    like_1_comma_234: int = 0
    with_two_marks: int = 0  # like 1.234,5 and 1,234,567

    # The same for dates.
    day_first: int = 0
    month_first: int = 0
    either_first: int = 0
    zoned: int = 0
    has_day_like_years: bool = False  # as 24-01-30 and 24-01-31 have, if the year comes last
    has_short_years_before_2000: bool = False
    has_short_years_far_ahead: bool = False

    signs: frozenset[str] = frozenset()  # of currency and percent
    needs_care: bool = False  # Arrow's own parser would fail on some cell.
    number_type: pa.DataType | None = None
    time_type: pa.DataType | None = None

    def __add__(self, later: "ColumnStats") -> "ColumnStats":
        total = ColumnStats()
        for field in fields(self):
            mine, theirs = getattr(self, field.name), getattr(later, field.name)
            if field.name.endswith("_type"):
                setattr(total, field.name, common_type(mine, theirs))
            else:
                setattr(total, field.name, mine + theirs if field.type is int else mine | theirs)
        return total

    def scaled(self, factor: int) -> "ColumnStats":
        """For a whole of which one cell in `factor` was seen."""
        counts = (field.name for field in fields(self) if field.type is int)
        return replace(self, **{name: getattr(self, name) * factor for name in counts})

    def count_marks(self, mark: str, telling: int, doubtful: int) -> None:
        """Sets how many numbers can only have `mark` for decimals, and how many read both ways."""
        if mark == ".":
            self.point, self.like_1_point_234 = telling, doubtful
        else:
            self.comma, self.like_1_comma_234 = telling, doubtful

    @property
    def content(self) -> str:
        """What most cells are. A tie is no column of text, so that no channel is lost unseen."""
        counts = {
            "numbers": self.numbers,
            "dates": self.dates,
            "clocks": self.clocks,
            "texts": self.texts,
        }
        return max(counts, key=counts.__getitem__) if any(counts.values()) else "blank"

    @property
    def decimal_mark(self) -> str | None:
        """The mark that most of the telling cells have."""
        return "," if self.comma > self.point else "." if self.point else None

    def has_thousands(self, decimal: str) -> bool:
        """Whether some number has a point or comma for thousands, if `decimal` is the mark."""
        one_group = self.like_1_point_234 if decimal == "," else self.like_1_comma_234
        return bool(self.with_two_marks or one_group)

    @property
    def date_order(self) -> str | None:
        """The order that most of the telling cells have."""
        if self.month_first > self.day_first:
            return "month-first"
        return "day-first" if self.day_first else None

    @property
    def depends_on_decimal_mark(self) -> bool:
        return bool(self.point or self.comma or self.like_1_point_234 or self.like_1_comma_234)

    @property
    def depends_on_date_order(self) -> bool:
        return bool(self.day_first or self.month_first or self.either_first)


def common_type(one: pa.DataType | None, other: pa.DataType | None) -> pa.DataType | None:
    """A type that holds the values of both; text if no other does."""
    if one is None or other is None or one == other:
        return one or other
    both = (one, other)
    if all(map(pa.types.is_integer, both)) and pa.uint64() not in both:
        return pa.int64()
    if all(
        pa.types.is_integer(data_type)
        or pa.types.is_floating(data_type)
        or pa.types.is_decimal(data_type)
        for data_type in both
    ):
        return pa.float64()
    unit = max((getattr(data_type, "unit", "s") for data_type in both), key=_UNITS.index)
    if all(pa.types.is_timestamp(data_type) or pa.types.is_date(data_type) for data_type in both):
        zones = {getattr(data_type, "tz", None) for data_type in both}
        return pa.timestamp(unit, zones.pop() if len(zones) == 1 else "UTC")
    if all(map(pa.types.is_time, both)):
        return pa.time64("ns" if unit == "ns" else "us")
    if all(pa.types.is_time(data_type) or pa.types.is_duration(data_type) for data_type in both):
        return pa.duration(unit)
    return BYTES if BYTES in both else TEXT
