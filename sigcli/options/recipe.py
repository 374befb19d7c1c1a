"""The recipe: all that decides a table of features."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from sigcli.options.declare import Names, option

COLUMNS, TEXT, ROWS, PATH, FEATURES, WINDOWS = (
    "Columns", "Text input", "Gaps and faults", "Path", "Features", "Windows"
)  # fmt: skip
DEEPEST = 32
USUAL_NAMES = {
    "id": ("id", "series_id", "series", "unique_id", "item_id", "symbol", "ticker"),
    "time": ("t", "time", "timestamp", "date", "datetime", "ds", "step"),
    "keep": ("label", "target", "class"),
}

DateOrder = Literal["day-first", "month-first"]
Statistics = Mapping[str, tuple[float, float]]

# Giving one of these puts aside the others that a saved recipe has.
ALTERNATIVES = (
    ("id", "id_from_file"),
    ("time", "row_order"),
    ("rolling", "rolling_span", "expanding"),
)


@dataclass(frozen=True)
class Recipe:
    id: Names | None = option(
        None,
        COLUMNS,
        "The series key. Left out: a column with a usual name, or the only text column.",
        "COLS",
    )
    id_from_file: bool = option(False, COLUMNS, "Make each file one series, named by its stem.")
    time: Names | None = option(
        None,
        COLUMNS,
        "The time column, or DATE,CLOCK. Left out: a usual name, or the only dates.",
        "COL",
    )
    row_order: bool = option(False, COLUMNS, "Take rows in input order, at times 0, 1, 2...")
    channels: Names | None = option(
        None, COLUMNS, "The value columns, in order. Left out: every other numeric column.", "COLS"
    )
    exclude: Names = option((), COLUMNS, "Columns that are never guessed to have a role.", "COLS")
    keep: Names | None = option(
        None, COLUMNS, "Columns to copy from the last row. Left out: label, target, class.", "COLS"
    )
    kind: str | None = option(
        None, COLUMNS, "Stacked input: each value of COL is a channel.", "COL"
    )

    encoding: str | None = option(None, TEXT, "Such as utf-8, utf-16 or cp1250.", "NAME")
    delimiter: str | None = option(
        None, TEXT, "One character, 'tab', or 'space' for aligned text.", "CHAR"
    )
    decimal: Literal[".", ","] | None = option(None, TEXT, "The decimal mark.")
    thousands: str | None = option(None, TEXT, "The mark between groups of digits.", "CHAR")
    skip_rows: int | None = option(None, TEXT, "The lines above the header.", "N", least=0)
    na_values: Names = option((), TEXT, "More spellings of a missing value.", "VALUES")
    time_format: str | None = option(
        None, TEXT, "day-first, month-first, or a pattern like '%d/%m/%Y %H:%M'.", "FORMAT"
    )

    missing: Literal["ffill", "interpolate", "drop", "error"] = option(
        "ffill", ROWS, "What to do about a missing value."
    )
    duplicates: Literal["keep", "first", "last", "mean", "error"] = option(
        "keep", ROWS, "What to do about rows with the same ID and time."
    )
    bad_rows: Literal["error", "skip"] = option(
        "error", ROWS, "What to do about an unreadable row."
    )
    min_rows: int = option(
        1, ROWS, "Leave out series or windows with fewer rows.", "N", least=1, most=10**15
    )

    log_values: bool = option(False, PATH, "Take the natural logarithm of the values.")
    standardize: bool = option(False, PATH, "Give each channel mean 0 and deviation 1.")
    cumsum: bool = option(False, PATH, "Take the running sum of the values.")
    lead_lag: bool = option(False, PATH, "Give each channel a lagging and a leading copy.")
    path: Literal["linear", "step", "hold", "spline"] = option(
        "linear", PATH, "How to join the points."
    )
    hold: float = option(
        0.5, PATH, "For --path hold: the share of each interval at rest.", "SHARE", least=0, most=1
    )
    spline_degree: int = option(3, PATH, "For --path spline: 2 to 5.", "K", least=2, most=5)
    time_aug: Literal["unit", "elapsed", "none"] = option(
        "unit", PATH, "The time channel: from 0 to 1, as elapsed, or none."
    )
    time_unit: Literal["ms", "s", "min", "h", "d"] = option(
        "s", PATH, "For time elapsed between dates."
    )
    basepoint: bool = option(False, PATH, "Start at the origin, so that levels count.")
    reset: bool = option(False, PATH, "End with the invisibility reset to the origin.")

    depth: int = option(3, FEATURES, "The length of the longest words.", "N", least=1)
    words: Names | None = option(
        None, FEATURES, "Only these words, like x__y,time__x, or those in @FILE.", "WORDS"
    )
    logsig: bool = option(False, FEATURES, "Give the log-signature.")
    basis: Literal["words", "brackets", "hall"] = option(
        "words", FEATURES, "For --logsig: its basis."
    )
    constant: bool = option(False, FEATURES, "Begin with the column 'sig', the leading 1.")
    rescale: Literal["none", "factorial"] = option(
        "none", FEATURES, "Multiply each word by the factorial of its length."
    )
    dtype: Literal["float64", "float32"] = option("float64", FEATURES, "The type of the output.")

    dyadic: int = option(
        0, WINDOWS, "Add the halves, quarters... down to 2^Q parts.", "Q", least=0, most=DEEPEST
    )
    rolling: int | None = option(
        None, WINDOWS, "Windows of the last N rows.", "N", least=1, most=10**15
    )
    rolling_span: str | None = option(
        None, WINDOWS, "Windows of a span: a number, or like 15min.", "SPAN"
    )
    expanding: bool = option(False, WINDOWS, "Windows of all rows so far.")
    stride: int = option(1, WINDOWS, "Keep every K-th window.", "K", least=1, most=10**15)

    # Learnt from the data, and saved so that new data is treated alike.
    kinds: Names | None = None
    statistics: Statistics | None = None  # each channel's mean and deviation
    date_order: DateOrder | None = None  # for dates that read both ways
    decimal_commas: bool = False  # Once there have been any, 1.234 is ambiguous.

    # The options that a saved recipe gave. Their columns keep its spelling; kept ones may be
    # absent.
    saved: frozenset[str] = frozenset()
    # Names that a guessed channel must not have, whether or not the input has such a column.
    never_channels: Names = ()

    @property
    def is_trailing(self) -> bool:
        return self.expanding or self.rolling is not None or self.rolling_span is not None

    @property
    def has_time_channel(self) -> bool:
        return self.time_aug != "none"

    @property
    def value_names(self) -> Names:
        """The streams of values in a series, once the columns are resolved."""
        return (self.channels if self.kind is None else self.kinds) or ()

    @property
    def needs_statistics(self) -> bool:
        return self.standardize and self.statistics is None

    def overridden(self, given: Mapping[str, Any]) -> Self:
        """This recipe with the given options, less whatever they make stale."""
        changed = {name for name, value in given.items() if value != getattr(self, name)}
        stale = [
            name for group in ALTERNATIVES if any(given.get(n) for n in group) for name in group
        ]
        if changed & {"log_values", "kind"} or given.get("standardize") is False:
            stale.append("statistics")
        if "kind" in changed:
            stale.append("kinds")
        if "depth" in given:
            stale.append("words")
        defaults = {name: getattr(Recipe, name) for name in stale}
        return replace(self, **{**defaults, **given, "saved": self.saved - given.keys()})
