"""Gives columns their roles: as the options say, or else by their names and their cells."""

import re
from collections.abc import Iterator

import pyarrow as pa

from sigcli.arrow import TEXT
from sigcli.errors import DataError, UsageError, listed, quoted, suggestion
from sigcli.options.computed import USUAL_NAMES
from sigcli.options.declare import Names, flag
from sigcli.options.fitted import Statistics
from sigcli.options.name_lists import ColumnNames, folded, split_names
from sigcli.options.recipe import Recipe
from sigcli.reading.cells.labels import LabelType, LabelTypes
from sigcli.reading.clock import Clock, clock_of, doubts_about_times
from sigcli.reading.config import ReadConfig
from sigcli.reading.doubts.name_hints import looks_like_key
from sigcli.reading.resolved import ColumnRoles, ResolvedInput
from sigcli.reading.schema import InferredSchema

ROW_INDEX = re.compile(r"Unnamed: 0(\.\d+)*|__index_level_\d+__|\.\.\.1")
_MOST_CATEGORIES = 20_000


class NoGuessError(UsageError):
    """The cells seen so far suggest no column, or several, for a role."""


def resolve(config: ReadConfig, schema: InferredSchema) -> ResolvedInput:
    """What the options and the cells so far make of the input."""
    return _Resolver(config, schema).resolved()


class _Resolver:
    def __init__(self, config: ReadConfig, schema: InferredSchema) -> None:
        self._config, self._schema = config, schema
        self._asked, self._inherited = config.draft.recipe.columns, config.draft.inherited
        self._spelt: dict[tuple[str, str], str] = {}  # (option, column) -> its saved spelling
        self._roles: dict[str, Names] = {}  # option -> columns
        self._guesses: list[str] = []
        self._warnings: list[str] = []
        self._is_one_series = False
        self._first = next(iter(schema.by_source.values())).header

    def resolved(self) -> ResolvedInput:
        self._take_named()
        self._take_spelling()
        self._take_layout()
        uses_cells = self._guess_the_rest()
        self._check()
        roles = self._roles
        kind = next(iter(roles["kind"]), None)
        times = {name: self._schema.total[name] for name in roles["time"]}
        clock = clock_of(times, self._config.earlier_times)
        if (
            not self._schema.is_telling
            and not self._config.earlier_times
            and self._config.draft.recipe.fitted.times == "dates"
        ):
            clock = Clock(pa.timestamp("us"))  # A header alone shows no type.
        doubts = doubts_about_times(times, self._config.draft.recipe.text.time_format)
        percents, mixtures = self._remarks_on_signs()
        return ResolvedInput(
            self._resolved_recipe(clock),
            ColumnRoles(
                roles["id"], roles["time"], roles["channels"], roles["keep"], kind, roles["events"]
            ),
            clock,
            self._label_types(),
            self._schema,
            watched=tuple(self._free()) if uses_cells else (),
            notices=(
                *[f"Guessed {'; '.join(self._guesses)}."] * bool(self._guesses),
                *self._first.notices,
                *percents,
            ),
            warnings=(*self._warnings, *doubts, *mixtures, *self._unused_lists()),
        )

    def _take_named(self) -> None:
        asked, roles = self._asked, self._roles
        for option in ("id", "time", "channels", "keep", "exclude"):
            if (given := getattr(asked, option)) is not None:
                roles[option] = self._find(option, given)
        if "channels" in self._inherited and "channels" in roles:
            roles["channels"] = tuple(n for n in roles["channels"] if n not in roles["exclude"])
        roles["kind"] = self._find("kind", () if asked.kind is None else (asked.kind,))
        roles["events"] = self._find("events", self._config.draft.recipe.event_columns)
        if asked.id_from_file:
            roles["id"] = ()
        if asked.row_order:
            roles["time"] = ()

    def _take_spelling(self) -> None:
        for option in ("id", "time", "channels", "keep", "kind"):
            saved = getattr(self._config.spelling, option, None) or ()
            for name in [saved] if isinstance(saved, str) else saved:
                if found := self._schema.columns.find(name):
                    self._spelt[option, found] = name

    def _take_layout(self) -> None:
        for option, names in self._first.roles.items():
            if option not in self._roles:
                self._roles[option] = tuple(n for n in names if n not in self._roles["exclude"])
        self._warnings += self._first.warnings

    def _find(self, option: str, given: Names) -> Names:
        """The columns that an option names. A recipe's kept columns may be absent."""
        columns, is_saved = self._schema.columns, option in self._inherited
        found = []
        vectors = {folded(name): items for name, items in self._first.vectors.items()}
        for name in (
            n
            for one in split_names(given, columns.candidates)
            for n in vectors.get(folded(one), [one])
        ):
            if name in self._first.nested and not columns.candidates(name):
                if option == "exclude":
                    continue
                raise UsageError(
                    f"Column {quoted(name)} holds lists or structs. Lists of one fixed size can be "
                    "--channels, and with --wide lists are series."
                )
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
        """The columns that have no role yet, and whose cells have one of these contents."""
        taken = {name for names in self._roles.values() for name in names}
        return [
            name
            for name in self._schema.columns.names
            if name not in taken and (not contents or self._schema.total[name].content in contents)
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
        elif self._asked.time is None and roles["time"] and (clocks := self._free("clocks")):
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
        declared = self._schema.declared
        typed_text = [name for name in self._free() if declared[name] <= {pa.string(), TEXT}]
        folders = [name for name in self._free() if name in self._schema.folders]
        unknowable = (
            []
            if self._schema.is_telling
            else [n for n in self._free() if not ROW_INDEX.fullmatch(n)][:1]
        )
        self._guess("id", self._free("texts") or typed_text or folders or unknowable, just_one=True)
        if "id" not in self._roles and self._may_be_one_series():
            self._roles["id"], self._is_one_series = (), True
            self._guesses.append("--id-from-file")
        if "id" not in self._roles:
            raise NoGuessError(
                "No column looks like a series ID. Name one with --id, or give --id-from-file. "
                f"The columns are {listed(self._schema.columns.names)}."
            )

    def _may_be_one_series(self) -> bool:
        is_alone = self._config.may_be_one_series and len(self._schema.by_source) == 1
        return is_alone and not any(map(looks_like_key, self._free()))

    def _guess_channels(self) -> None:
        numeric = (
            self._free("numbers") if self._schema.is_telling else self._free("numbers", "blank")
        )
        usable = [
            n
            for n in numeric
            if not ROW_INDEX.fullmatch(n) and folded(n) not in self._config.never_channels
        ]
        if (
            not usable
            and self._asked.keep is None
            and not self._config.never_channels
            and not self._roles["events"]
        ):
            usable = [
                n
                for n in self._roles["keep"]
                if folded(n) == "target" and self._schema.total[n].content == "numbers"
            ]
            if usable:
                self._guesses.remove(f"--keep {listed(self._roles['keep'])}")
                self._roles["keep"] = tuple(n for n in self._roles["keep"] if n not in usable)
        self._guess("channels", usable, just_one=bool(self._roles["kind"]))
        if self._roles["events"]:
            self._roles.setdefault("channels", ())
        if "channels" not in self._roles:
            raise NoGuessError(
                "No column of numbers is left to be a channel. Name one with --channels. "
                f"The columns are {listed(self._schema.columns.names)}."
                + " If each row has a series in lists, give --wide."
                * bool(self._first.nested)
            )
        if unused := [
            name for name in self._free() if not name.startswith(("Unnamed: ", "__index"))
        ]:
            self._guesses.append(f"no use for {listed(unused)}")
        self._warnings += [
            f"Column {quoted(name)} has some numbers but more words, so it is no channel. "
            "Name it in --channels with --na-values for the words, or in --exclude."
            for name in self._free("texts")
            if self._schema.total[name].numbers
        ]

    def _check(self) -> None:
        roles = self._roles
        for name in (
            name for option, names in roles.items() if option != "exclude" for name in names
        ):
            if name in self._schema.repeated:
                raise DataError(
                    f"{self._schema.repeated[name]} Rename one, or leave them out with --channels."
                )
        problems = {
            "--id needs a column.": not (
                roles["id"] or self._asked.id_from_file or self._is_one_series
            ),
            "--channels needs a column.": not roles["channels"]
            and not (roles["events"] or self._config.is_cutoff_table),
            "--time takes one column, DATE,CLOCK, or the year down to the second.": len(
                roles["time"]
            )
            > 6,
            "With --kind, --channels names the one column of values.": roles["kind"]
            and len(roles["channels"]) > 1,
            "--kind joins on time, so it needs --time.": roles["kind"] and not roles["time"],
        }
        for problem, is_there in problems.items():
            if is_there:
                raise UsageError(problem)

    def _resolved_recipe(self, clock: Clock) -> Recipe:
        recipe = self._config.draft.recipe

        def spelt(option: str) -> Names:
            return tuple(self._spelt.get((option, name), name) for name in self._roles[option])

        def respelt(statistics: Statistics | None) -> Statistics | None:
            if not statistics or self._asked.kind:
                return statistics
            channels = ColumnNames(spelt("channels"))
            renamed = {channels.find(name) or name: pair for name, pair in statistics.items()}
            return {**renamed, **statistics}

        kinds = recipe.fitted.kinds
        return recipe.with_values(
            id=spelt("id") or None,
            id_from_file=self._asked.id_from_file or self._is_one_series,
            assumes_one_series=self._is_one_series,
            time=spelt("time") or None,
            row_order=not self._roles["time"],
            channels=spelt("channels"),
            keep=spelt("keep"),
            exclude=(),
            statistics=respelt(recipe.fitted.statistics),
            block=tuple(
                {**own, "statistics": respelt(own["statistics"])} if "statistics" in own else own
                for own in recipe.blocks.block
            ),
            kind=next(iter(spelt("kind")), None),
            kinds=self._categories("kind", self._asked.kind)
            if self._asked.kind and kinds is None
            else kinds,
            events=next(iter(spelt("events")), None)
            if not recipe.blocks.block
            else recipe.features.events,
            event_values=self._event_values(spelt("events")) or None,
            times=clock.time_type if self._schema.has_rows else recipe.fitted.times,
        )

    def _remarks_on_signs(self) -> tuple[list[str], list[str]]:
        """Notices on percent signs, and warnings on channels that mix signs."""
        signs = {name: sorted(self._schema.total[name].signs) for name in self._roles["channels"]}
        notices = [f"Column {quoted(n)}: 5% is read as 5." for n in signs if signs[n] == ["%"]]
        return notices, [
            f"Column {quoted(name)} mixes {listed(found)}. "
            "The signs are dropped, and nothing is converted."
            for name, found in signs.items()
            if len(found) > 1
        ]

    def _unused_lists(self) -> Iterator[str]:
        excluded = set(map(folded, split_names(self._asked.exclude)))
        unused = [name for name in self._first.nested if folded(name) not in excluded]
        if unused and self._asked.channels is None:
            yield (
                f"The lists or structs in {listed(unused)} are not used. --channels takes lists of "
                "a fixed size, --wide lists that are series, and --exclude ends this warning."
            )

    def _label_types(self) -> LabelTypes:
        # A stream's output cannot wait to see whether all cells are numbers.
        found, declared = TEXT if self._config.is_streaming else None, self._schema.declared
        keys = [LabelType(True, frozenset(declared[name]), found) for name in self._roles["id"]]
        kept = [LabelType(False, frozenset(declared[name]), found) for name in self._roles["keep"]]
        return LabelTypes(keys or [LabelType(True, frozenset([None]), found)], kept)

    def _event_values(self, columns: Names) -> dict[str, Names]:
        recipe = self._config.draft.recipe
        missing = set(split_names(recipe.text.na_values))
        return {
            name: tuple(value for value in self._categories("events", name) if value not in missing)
            if (saved := recipe.events_of(name)) is None
            else saved
            for name in columns
        }

    def _categories(self, option: str, column: str) -> Names:
        """The distinct values of a column, sorted: as numbers if they all are integers."""
        values = self._schema.categories[folded(column)]
        if len(values) > _MOST_CATEGORIES:
            raise DataError(
                f"{flag(option)} {quoted(column)} has more than {_MOST_CATEGORIES:,} values, "
                "which is the limit."
            )
        are_integers = all(re.fullmatch(r"0|-?[1-9]\d{0,17}", value) for value in values)
        return tuple(sorted(values, key=int) if are_integers else sorted(values))
