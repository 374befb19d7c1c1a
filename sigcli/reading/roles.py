"""Gives columns their roles: as the options say, or else by their names and their cells."""

import re
from dataclasses import replace
from functools import reduce

import pyarrow as pa

from sigcli.arrow import TEXT
from sigcli.errors import DataError, UsageError, listed, quoted, suggestion
from sigcli.options.declare import Names, flag
from sigcli.options.recipe import USUAL_NAMES, Recipe
from sigcli.reading.cells.column_stats import common_type
from sigcli.reading.clock import Clock, Layout
from sigcli.reading.fragments import folded
from sigcli.reading.schema import InferredSchema, date_order

_ROW_INDEX = re.compile(r"Unnamed: 0(\.\d+)*|__index_level_\d+__|\.\.\.1")
_MOST_KINDS = 20_000


class NoGuessError(UsageError):
    """The cells seen so far suggest no column, or several, for a role."""


def resolve_layout(
    recipe: Recipe, survey: InferredSchema, earlier_times: pa.DataType | None = None
) -> Layout:
    """`earlier_times` is the type of times that the input's must be comparable with."""
    return _Resolver(recipe, survey).layout(earlier_times)


class _Resolver:
    def __init__(self, recipe: Recipe, survey: InferredSchema) -> None:
        self._recipe, self._survey = recipe, survey
        self._spelt: dict[tuple[str, str], str] = {}
        self._roles: dict[str, Names] = {}
        self._guesses: list[str] = []
        self._warnings: list[str] = []

    def layout(self, earlier_times: pa.DataType | None) -> Layout:
        recipe, roles = self._recipe, self._roles
        for option in ("id", "time", "channels", "keep", "exclude"):
            if (given := getattr(recipe, option)) is not None:
                roles[option] = self._find(option, given)
        if "channels" in recipe.saved and "channels" in roles:
            roles["channels"] = tuple(n for n in roles["channels"] if n not in roles["exclude"])
        roles["kind"] = self._find("kind", () if recipe.kind is None else (recipe.kind,))
        if recipe.id_from_file:
            roles["id"] = ()
        if recipe.row_order:
            roles["time"] = ()
        uses_cells = self._guess_the_rest()
        self._check()
        unused = self._free()
        return Layout(
            self._resolved_recipe(),
            roles["id"],
            roles["time"],
            roles["channels"],
            roles["keep"],
            next(iter(roles["kind"]), None),
            self._clock(earlier_times),
            self._survey.has_rows,
            tuple(unused) if uses_cells else (),
            (f"Guessed {'; '.join(self._guesses)}.",) * bool(self._guesses),
            tuple(self._warnings),
        )

    def _find(self, option: str, given: Names) -> Names:
        columns, is_saved = self._survey.columns, option in self._recipe.saved
        found = []
        for value in given:
            for name in [value] if columns.candidates(value) else filter(None, value.split(",")):
                candidates = columns.candidates(name)
                if len(candidates) > 1:
                    raise UsageError(
                        f"{flag(option)} {quoted(name)} could be any of {listed(candidates)}."
                    )
                if not candidates and not (is_saved and option in ("keep", "exclude")):
                    source = f"the recipe's {option}" if is_saved else flag(option)
                    raise (DataError if is_saved else UsageError)(
                        f"There is no column {quoted(name)} for "
                        f"{source}.{suggestion(name, columns.names)} "
                        f"The columns are {listed(columns.names)}."
                    )
                found += candidates
                if candidates and is_saved:
                    self._spelt[option, candidates[0]] = name
        if len(set(found)) < len(found):
            raise UsageError(f"{flag(option)} names a column twice: {listed(found)}.")
        return tuple(found)

    def _free(self, *contents: str) -> list[str]:
        """The columns that have no role yet, and whose cells are of one of these contents."""
        taken = {name for names in self._roles.values() for name in names}
        return [
            name
            for name in self._survey.columns.names
            if name not in taken and (not contents or self._survey.total[name].content in contents)
        ]

    def _guess(self, option: str, candidates: list[str], just_one: bool = False) -> None:
        if just_one and len(candidates) > 1:
            joined = (
                " Two columns can be joined, as in --time DATE,CLOCK." if option == "time" else ""
            )
            raise NoGuessError(
                f"Any of {listed(candidates)} could be the {option}. "
                f"Choose with {flag(option)}.{joined}"
            )
        if candidates:
            self._roles[option] = tuple(candidates)
            self._guesses.append(f"{flag(option)} {listed(candidates)}")

    def _guess_the_rest(self) -> bool:
        """Tells whether any guess rests on cells, and not on names alone."""
        roles = self._roles
        for option, names in USUAL_NAMES.items():
            if option not in roles:
                self._guess(
                    option,
                    [name for name in self._free() if folded(name) in names],
                    option != "keep",
                )
        roles.setdefault("keep", ())
        uses_cells = not {"id", "time", "channels"} <= roles.keys()
        if "time" not in roles:
            self._guess("time", self._free("dates") or self._free("clocks"), just_one=True)
        if "time" not in roles:
            roles["time"] = ()
            self._warnings.append(
                "No time column was found, so rows are taken in input order. "
                "Give --time or --row-order."
            )
        elif self._recipe.time is None and (clocks := self._free("clocks")):
            joined = quoted(f"{roles['time'][0]},{clocks[0]}")
            self._warnings.append(
                f"The clock times in {quoted(clocks[0])} are not used. "
                f"--time {joined} would add them."
            )
        if "id" not in roles:
            self._guess_id()
        if "channels" not in roles:
            self._guess_channels()
        return uses_cells

    def _guess_id(self) -> None:
        declared = self._survey.declared
        typed_text = [name for name in self._free() if declared[name] <= {pa.string(), TEXT}]
        folders = [name for name in self._free() if name in self._survey.folders]
        unknowable = (
            []
            if self._survey.is_telling
            else [n for n in self._free() if not _ROW_INDEX.fullmatch(n)][:1]
        )
        self._guess("id", self._free("texts") or typed_text or folders or unknowable, just_one=True)
        if "id" not in self._roles:
            raise NoGuessError(
                "No column looks like a series ID. Name one with --id, or give --id-from-file. "
                f"The columns are {listed(self._survey.columns.names)}."
            )

    def _guess_channels(self) -> None:
        numeric = (
            self._free("numbers") if self._survey.is_telling else self._free("numbers", "blank")
        )
        usable = [
            n
            for n in numeric
            if not _ROW_INDEX.fullmatch(n) and folded(n) not in self._recipe.never_channels
        ]
        self._guess("channels", usable, just_one=bool(self._roles["kind"]))
        if "channels" not in self._roles:
            raise NoGuessError(
                "No column of numbers is left to be a channel. Name one with --channels. "
                f"The columns are {listed(self._survey.columns.names)}."
            )
        if unused := [
            name for name in self._free() if not name.startswith(("Unnamed: ", "__index"))
        ]:
            self._guesses.append(f"no use for {listed(unused)}")
        self._warnings += [
            f"Column {quoted(name)} has some numbers but more words, so it is no channel. "
            "Name it in --channels with --na-values for the words, or in --exclude."
            for name in self._free("texts")
            if self._survey.total[name].numbers
        ]

    def _check(self) -> None:
        roles = self._roles
        for name in (
            name for option, names in roles.items() if option != "exclude" for name in names
        ):
            if name in self._survey.repeated:
                raise DataError(
                    f"{self._survey.repeated[name]} Rename one, or leave them out with --channels."
                )
        problems = {
            "--id needs a column.": not roles["id"] and not self._recipe.id_from_file,
            "--channels needs a column.": not roles["channels"],
            "--time takes one column, or two as DATE,CLOCK.": len(roles["time"]) > 2,
            "With --kind, --channels names the one column of values.": roles["kind"]
            and len(roles["channels"]) > 1,
            "--kind joins on time, so it needs --time.": roles["kind"] and not roles["time"],
        }
        for problem, is_there in problems.items():
            if is_there:
                raise UsageError(problem)

    def _resolved_recipe(self) -> Recipe:
        recipe = self._recipe

        def spelt(option: str) -> Names:
            return tuple(self._spelt.get((option, name), name) for name in self._roles[option])

        stats = [self._survey.total[name] for name in self._roles["time"]]
        of_values = [self._survey.total[name] for name in self._roles["channels"]]
        return replace(
            recipe,
            id=spelt("id") or None,
            time=spelt("time") or None,
            row_order=not self._roles["time"],
            channels=spelt("channels"),
            keep=spelt("keep"),
            exclude=(),
            kind=next(iter(spelt("kind")), None),
            kinds=self._kinds()
            if recipe.kind is not None and recipe.kinds is None
            else recipe.kinds,
            date_order=date_order(stats, recipe),
            decimal_commas=recipe.decimal_commas
            or any(found.comma > found.point for found in of_values),
        )

    def _kinds(self) -> Names:
        kinds = self._survey.kinds
        if len(kinds) > _MOST_KINDS:
            raise DataError(
                f"--kind {quoted(self._recipe.kind)} has more than {_MOST_KINDS:,} values, "
                "which is the limit."
            )
        are_integers = all(re.fullmatch(r"0|-?[1-9]\d{0,17}", kind) for kind in kinds)
        return tuple(sorted(kinds, key=int) if are_integers else sorted(kinds))

    def _clock(self, earlier: pa.DataType | None) -> Clock:
        stats = [self._survey.total[name] for name in self._roles["time"]]
        kind = None
        if len(stats) == 2:
            units = [pa.timestamp(getattr(found.time_type, "unit", "us")) for found in stats]
            kind = reduce(common_type, units, pa.timestamp("us", "UTC" if stats[1].zoned else None))
        elif stats:
            (found,) = stats
            kind = (
                found.number_type if found.numbers > found.dates + found.clocks else found.time_type
            )
            if found.has_day_like_years and self._recipe.time_format is None:
                self._warnings.append(
                    "The dates' last two digits are taken for the year. If they are the day, "
                    "give a --time-format like %y-%m-%d."
                )
            if 0 < found.zoned < found.dates + found.clocks:
                self._warnings.append(
                    "Only some times have an offset from UTC; the others are taken as UTC."
                )
        if kind is not None and earlier is not None and common_type(kind, earlier) == TEXT:
            raise DataError(
                f"The times are of type {kind}, but those in the --state file are {earlier}."
            )
        kind = common_type(kind, earlier) or pa.int64()
        if kind in (TEXT, pa.bool_()):
            raise DataError(
                f"Column {listed(self._roles['time'])} does not hold one kind of time. "
                "Choose another with --time."
            )
        return Clock(kind)
