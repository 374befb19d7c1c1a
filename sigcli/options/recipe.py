"""The recipe: all that decides a table of features."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from sigcli.options.computed import Columns, FeatureSpec, RowPolicy, WindowSpec
from sigcli.options.declare import Names, options_of
from sigcli.options.fitted import Fitted
from sigcli.options.text_format import TextFormat

COMPUTED_OPTIONS = options_of(Columns, RowPolicy, FeatureSpec, WindowSpec)
RECIPE_OPTIONS = options_of(Columns, TextFormat) | COMPUTED_OPTIONS  # in the order of --help


@dataclass(frozen=True)
class Recipe:
    """What is computed, what was fitted, and how text is read.

    Flags and recipe files know no sections, so no two sections have a field of the same name.
    A recipe is *resolved* once it has met its input: then every role has its columns.
    """

    columns: Columns = field(default_factory=Columns)
    rows: RowPolicy = field(default_factory=RowPolicy)
    features: FeatureSpec = field(default_factory=FeatureSpec)
    windows: WindowSpec = field(default_factory=WindowSpec)

    fitted: Fitted = field(default_factory=Fitted)

    text: TextFormat = field(default_factory=TextFormat)

    def values(self) -> dict[str, Any]:
        """The fields of all sections by name, less those that are None."""
        pairs = (
            (name, getattr(getattr(self, section), name)) for name, section in _SECTION.items()
        )
        return {name: value for name, value in pairs if value is not None}

    def with_values(self, **values: Any) -> Self:
        """A copy with these fields changed, each in its own section."""
        by_section: dict[str, dict[str, Any]] = {}
        for name, value in values.items():
            by_section.setdefault(_SECTION[name], {})[name] = value
        changed = {name: replace(getattr(self, name), **new) for name, new in by_section.items()}
        return replace(self, **changed)

    @property
    def value_names(self) -> Names:
        """The columns of values in a series: the channels, or of stacked input the kinds."""
        return (self.columns.channels if self.columns.kind is None else self.fitted.kinds) or ()

    @property
    def lacks_statistics(self) -> bool:
        """Whether --standardize has to take some of its statistics from the input."""
        known = self.fitted.statistics
        return self.features.standardize and (
            known is None or not known.keys() >= set(self.value_names)
        )

    @property
    def key_names(self) -> Names:
        return ("id",) if self.columns.id_from_file else self.columns.id or ()

    @property
    def label_names(self) -> Names:
        """The output's columns before the features."""
        time = (self.columns.time or ("time",))[:1] if self.windows.is_trailing else ()
        return (*self.key_names, *time, *(self.columns.keep or ()))


_SECTION = {
    member.name: section.name
    for section in fields(Recipe)
    for member in fields(getattr(Recipe(), section.name))
}
