"""The columns that a resolved recipe gives."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from sigcli.algebra.signatures import TensorAlgebra, algebra_of_words, truncated_algebra
from sigcli.arrays import Array
from sigcli.errors import UsageError, counted, listed, quoted, suggestion
from sigcli.options.recipe import DEEPEST, Recipe
from sigcli.words import names
from sigcli.words.brackets import bracket_basis
from sigcli.words.counting import count_lyndon_words, count_words
from sigcli.words.lyndon import is_lyndon
from sigcli.words.wordset import Word, padded

LONGEST_WORD = 170  # No float holds a larger factorial.
_WORDS_PER_LOG_COLUMN = 16


class DyadicPart(NamedTuple):
    """One of `parts` of equal duration."""

    number: int
    parts: int


class FeatureSet:
    """Making one checks the size, before anything of that size is allocated."""

    def __init__(self, recipe: Recipe, max_features: int, is_continued: bool = False) -> None:
        self.recipe = recipe
        self.basis = recipe.basis if recipe.logsig else None
        self.letters = _letters(recipe)
        self._chosen = None if recipe.words is None else _parse_words(recipe.words, self.letters)
        self._is_joined = (
            is_continued or recipe.is_trailing or recipe.dyadic or recipe.basepoint or recipe.reset
        )
        self.count = self._checked_count(max_features)

    @cached_property
    def algebra(self) -> TensorAlgebra:
        channels = len(self.letters)
        if self._chosen is None:
            return truncated_algebra(channels, self.recipe.depth, self.recipe.logsig)
        # The total change of each channel gives the scale of time and the end point.
        singles = tuple({(letter,) for word in self._chosen for letter in word})
        return algebra_of_words(channels, self._chosen + singles, bool(self._is_joined))

    @cached_property
    def words(self) -> Array:
        """The padded letters of the columns of one part."""
        if self._chosen is not None:
            return padded(self._chosen)
        words = self.algebra.words
        if self.basis == "hall":
            return padded(
                [bracket.word for bracket in bracket_basis("hall", words.channels, words.depth)]
            )
        return words.letters[is_lyndon(words)] if self.basis else words.letters[1:]

    def parts(self) -> Iterator[DyadicPart]:
        for level in range(self.recipe.dyadic + 1):
            yield from (DyadicPart(number + 1, 2**level) for number in range(2**level))

    @cached_property
    def names(self) -> list[str]:
        spellings = names.spellings(self.words, self.letters)
        prefixes = [names.column_prefix(self.basis, *part) for part in self.parts()]
        return ["sig"] * self.recipe.constant + [
            prefix + word for prefix in prefixes for word in spellings
        ]

    def _checked_count(self, limit: int) -> int:
        recipe, channels = self.recipe, len(self.letters)
        if channels == 0:
            raise UsageError("The path has no channels.")
        if self._chosen is not None:
            what, per_part = counted(len(self._chosen), "word"), len(self._chosen)
        else:
            what = f"{counted(channels, 'channel')} at --depth {recipe.depth}"
            per_part = (count_lyndon_words if recipe.logsig else count_words)(
                channels, min(recipe.depth, DEEPEST)
            )
        count = per_part * (2 ** (recipe.dyadic + 1) - 1) + recipe.constant
        ways = "Lower --depth, use fewer --channels, give --logsig, or pick --words"
        if self._chosen is None and recipe.depth > DEEPEST:
            raise UsageError(
                f"{what} would give more than {count:,} features, "
                f"and no depth over {DEEPEST} is allowed, "
                f"whatever --max-features says.\n{ways}."
            )
        if count > limit:
            parts = f" with --dyadic {recipe.dyadic}" if recipe.dyadic else ""
            raise UsageError(
                f"{what}{parts} give {count:,} features, "
                f"more than --max-features {limit:,}.\n{ways}."
            )
        if recipe.logsig and (
            needed := count_words(channels, recipe.depth)
        ) > _WORDS_PER_LOG_COLUMN * max(limit, 250_000):
            raise UsageError(
                f"The log-signature of {what} takes {needed:,} words to compute. "
                "Lower --depth, or raise --max-features."
            )
        return count


def _letters(recipe: Recipe) -> tuple[str, ...]:
    values = [
        names.letter_of(name) or f"c{place + 1}" for place, name in enumerate(recipe.value_names)
    ]
    if recipe.lead_lag:
        values = [f"{letter}_{copy}" for copy in ("lag", "lead") for letter in values]
    return names.distinct(["time"] * recipe.has_time_channel + values + ["visible"] * recipe.reset)


def _parse_words(spellings: tuple[str, ...], letters: tuple[str, ...]) -> tuple[Word, ...]:
    places = {letter.casefold(): place for place, letter in enumerate(letters)}
    words: dict[Word, None] = {}
    for spelling in filter(
        None, (part.strip() for given in spellings for part in given.split(","))
    ):
        parts = spelling.split(names.SEPARATOR)
        if parts[0] == "sig" and "sig" not in places and len(parts) > 1:  # a column's name
            del parts[0]
        for part in parts:
            if part.casefold() not in places:
                raise UsageError(
                    f"The word {quoted(spelling)} has {quoted(part)}, "
                    f"which is no letter.{suggestion(part, letters)} "
                    f"The letters are {listed(letters)}."
                )
        word = tuple(places[part.casefold()] for part in parts)
        if word in words:
            raise UsageError(f"--words has {quoted(spelling)} twice.")
        if len(word) > LONGEST_WORD:
            raise UsageError(
                f"The word {quoted(spelling)} has more than {LONGEST_WORD} letters, "
                "which is the limit."
            )
        words[word] = None
    if not words:
        raise UsageError("--words needs a word, like x__y.")
    return tuple(words)
