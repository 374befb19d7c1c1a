"""The one rule by which a job inherits from a saved recipe, and from a state.

Whatever a job does not say itself, it takes from what was saved: first from --recipe, then from
--state. The three parts of a recipe differ only in what a conflict does.

- What is computed: a flag overrides a recipe, and a state refuses it (`refuse_changes`).
- What was fitted: a flag that makes it stale has it fitted anew, with a warning.
- How text is read: a flag overrides it, and so does what a file plainly shows (`TextRules`).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from sigcli.errors import UsageError, listed, quoted
from sigcli.options.computed import ALTERNATIVES, Columns
from sigcli.options.declare import flag, options_of
from sigcli.options.name_lists import are_same_names, folded, split_names
from sigcli.options.recipe import COMPUTED_OPTIONS, Recipe
from sigcli.options.text_format import TextFormat, TextRules

Values = Mapping[str, Any]

_ROLES = options_of(Columns).keys()
_TEXT_DEFAULTS = {member.name: member.default for member in fields(TextFormat)}
# A flag for one of these settles anew what the other had detected.
_SUPERSEDES = {
    "decimal": "number_styles",
    "thousands": "number_styles",
    "time_format": "date_orders",
}


@dataclass(frozen=True)
class Draft:
    """A recipe before it has met the input: just the values that something has stated."""

    values: Values = field(default_factory=dict)
    inherited: frozenset[str] = frozenset()  # the names of those that no flag gave
    warnings: tuple[str, ...] = ()
    may_extend_statistics: bool = False  # to channels that the saved ones leave out

    @cached_property
    def recipe(self) -> Recipe:
        return Recipe().with_values(**self.values)

    @cached_property
    def text_rules(self) -> TextRules:
        text = {name: value for name, value in self.values.items() if name in _TEXT_DEFAULTS}
        return TextRules(
            given=TextFormat(**{n: value for n, value in text.items() if n not in self.inherited}),
            saved=TextFormat(**{n: value for n, value in text.items() if n in self.inherited}),
        )

    @property
    def flags(self) -> dict[str, Any]:
        return {name: value for name, value in self.values.items() if name not in self.inherited}

    def overridden(self, **flags: Any) -> "Draft":
        return replace(
            self, values={**self.values, **flags}, inherited=self.inherited - flags.keys()
        )

    def inheriting(self, saved: Values) -> "Draft":
        """This draft, with what it leaves open taken from a saved recipe's values."""
        stale = dict(self._stale_fits(saved))
        put_aside = {*stale, *self._ruled_out(saved)}
        taken = {
            name: value
            for name, value in saved.items()
            if name not in put_aside and value != _TEXT_DEFAULTS.get(name)
        }
        values = taken | dict(self.values) | self._joined_text(taken)
        return Draft(
            values,
            frozenset(values.keys() - self.flags.keys()),
            (*self.warnings, *filter(None, stale.values()), *self._dropped_spellings(saved)),
            self.may_extend_statistics or "channels" in self.flags,
        )

    def _joined_text(self, of_state: Values) -> dict[str, Any]:
        """Where a recipe and a state both say how text is read, the state has the later word."""
        joined = {
            name: of_state[name]
            for name in self.inherited & of_state.keys() & _TEXT_DEFAULTS.keys()
        }
        settled = {_SUPERSEDES[name] for name in of_state.keys() & _SUPERSEDES.keys()}
        for name, value in joined.items():
            if isinstance(value, tuple) and name not in settled:
                joined[name] = tuple(dict.fromkeys(self.values[name] + value))
        return {
            name: None
            for name in _conflicting_marks(of_state, self.values)
            if name in self.inherited
        } | joined

    def _dropped_spellings(self, saved: Values) -> Iterator[str]:
        given = split_names(self.flags.get("na_values") or ())
        if "na_values" in self.flags and (
            dropped := [
                name for name in split_names(saved.get("na_values", ())) if name not in given
            ]
        ):
            yield f"--na-values replaces the saved list, so {listed(dropped)} is no longer missing."

    def _ruled_out(self, saved: Values) -> Iterator[str]:
        for group in ALTERNATIVES:
            if any(self.values.get(name) for name in group):
                yield from group
        if "depth" in self.values:
            yield "words"
        yield from (_SUPERSEDES[name] for name in self.flags.keys() & _SUPERSEDES.keys())
        yield from _conflicting_marks(self.flags, saved)

    def _stale_fits(self, saved: Values) -> Iterator[tuple[str, str | None]]:
        """The saved fits that no longer hold, each with a warning if it is to be fitted anew."""
        if self.values.get("standardize") is False:
            yield "statistics", None
        if self.flags.get("time_aug") not in (None, saved.get("time_aug")):
            yield "times", None
        sources = {
            "kinds": ["kind"],
            # The statistics of stacked input go by kind, so they belong to one column of values.
            "statistics": ["log_values", "kind", *["channels"] * ("kind" in saved)],
        }
        for fit, options in sources.items():
            changed = [
                flag(name)
                for name in options
                if name in self.values
                and not _is_same(self.values[name], saved.get(name, COMPUTED_OPTIONS[name].default))
            ]
            if changed and fit in saved and fit not in self.values:
                is_used = fit != "statistics" or {**saved, **self.values}.get("standardize")
                yield fit, refit_warning(f"The recipe's {fit}", changed[0]) if is_used else None


def _conflicting_marks(firm: Values, other: Values) -> Iterator[str]:
    """Which of the other's --decimal and --thousands imply another decimal mark."""
    mark = TextFormat(decimal=firm.get("decimal"), thousands=firm.get("thousands")).decimal_mark
    for name in ("decimal", "thousands"):
        implied = Recipe().with_values(**{name: other.get(name)}).text.decimal_mark
        if mark and implied and implied != mark:
            yield name


def refit_warning(what: str, cause: str) -> str:
    return (
        f"{what} do not hold with this {cause}, so they are fitted anew on this input. "
        "The features will not match those of the recipe's data."
    )


def refuse_changes(resolved: Recipe, of_state: Recipe, state_name: object) -> None:
    """A state continues one computation, so a job must compute and have fitted the same.

    Statistics that `resolved` has not fitted yet are left out of the comparison.
    """
    here, there = resolved.values(), of_state.values()
    differences = [
        f"{flag(name)} is {_shown(there.get(name))} there, and {_shown(here.get(name))} here."
        for name in (*COMPUTED_OPTIONS, "kinds")
        if not _is_same(here.get(name), there.get(name))
        or (name in _ROLES and here.get(name) != there.get(name))  # Their spelling is resolved.
    ]
    statistics = of_state.fitted.statistics or {}
    if any(statistics.get(name, own) != own for name, own in here.get("statistics", {}).items()):
        differences.append("The statistics of --standardize differ.")
    if differences:
        advice = "Leave those options out, or start another state."
        raise UsageError(
            "\n".join([f"The state {quoted(state_name)} has another recipe.", *differences, advice])
        )


def _is_same(one: Any, other: Any) -> bool:
    if isinstance(one, tuple) and isinstance(other, tuple):
        return are_same_names(one, other)
    if isinstance(one, str) and isinstance(other, str):
        return folded(one) == folded(other)
    return bool(one == other)


def _shown(value: Any) -> str:
    if isinstance(value, bool) or not value:
        return "on" if value else "off"
    return listed(value) if isinstance(value, tuple) else quoted(value)
