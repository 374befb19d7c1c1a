"""The columns that a resolved recipe gives."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from sigcli.algebra.signatures import TensorAlgebra, algebra_of_words, truncated_algebra
from sigcli.arrays import Array
from sigcli.errors import UsageError, counted, listed, quoted, suggestion
from sigcli.options.computed import DEEPEST
from sigcli.options.name_lists import split_names
from sigcli.options.recipe import Recipe
from sigcli.paths.channels import PathChannels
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
    """The feature columns of a recipe: their words, dyadic parts and names.

    Making one checks the size, before anything of that size is allocated. `is_continued` says that
    signatures will be multiplied with those of a state.
    """

    def __init__(self, recipe: Recipe, max_features: int, is_continued: bool = False) -> None:
        self.spec = spec = recipe.features
        self.channels = PathChannels.of(spec, recipe.value_names)
        self.basis = spec.basis if spec.logsig else None
        self.letters = self.channels.letters
        self._chosen = None if spec.words is None else _parse_words(spec.words, self.letters)
        self._is_joined = (
            is_continued
            or recipe.windows.is_trailing
            or spec.dyadic
            or spec.basepoint
            or spec.reset
        )
        self.count = self._checked_count(max_features)

    @cached_property
    def algebra(self) -> TensorAlgebra:
        """Over the words that must be computed, which may be more than those written."""
        channels = len(self.letters)
        if self._chosen is None:
            return truncated_algebra(channels, self.spec.depth, self.spec.logsig)
        # The total change of each channel gives the scale of time and the end point.
        singles = tuple({(letter,) for word in self._chosen for letter in word})
        return algebra_of_words(channels, self._chosen + singles, bool(self._is_joined))

    @cached_property
    def words(self) -> Array:
        """The words of one dyadic part's columns, as (columns, depth) letters padded with BLANK."""
        if self._chosen is not None:
            return padded(self._chosen)
        words = self.algebra.words
        if self.basis == "hall":
            return padded(
                [bracket.word for bracket in bracket_basis("hall", words.channels, words.depth)]
            )
        return words.letters[is_lyndon(words)] if self.basis else words.letters[1:]

    @property
    def depends_on_time_unit(self) -> bool:
        return self.spec.time_aug == "elapsed" and bool(
            (self.words == self.channels.index("time")).any()
        )

    def parts(self) -> Iterator[DyadicPart]:
        for level in range(self.spec.dyadic + 1):
            yield from (DyadicPart(number + 1, 2**level) for number in range(2**level))

    @cached_property
    def names(self) -> list[str]:
        spellings = names.spellings(self.words, self.letters)
        prefixes = [names.column_prefix(self.basis, *part) for part in self.parts()]
        return ["sig"] * self.spec.constant + [
            prefix + word for prefix in prefixes for word in spellings
        ]

    def _checked_count(self, limit: int) -> int:
        spec, channels = self.spec, len(self.letters)
        if channels == 0:
            raise UsageError("The path has no channels.")
        if self._chosen is not None:
            what, per_part = counted(len(self._chosen), "word"), len(self._chosen)
        else:
            what = f"{counted(channels, 'channel')} at --depth {spec.depth}"
            per_part = (count_lyndon_words if spec.logsig else count_words)(
                channels, min(spec.depth, DEEPEST)
            )
        count = per_part * (2 ** (spec.dyadic + 1) - 1) + spec.constant
        ways = "Lower --depth, use fewer --channels, give --logsig, or pick --words"
        if self._chosen is None and spec.depth > DEEPEST:
            raise UsageError(
                f"{what} would give more than {count:,} features, "
                f"and no depth over {DEEPEST} is allowed, "
                f"whatever --max-features says.\n{ways}."
            )
        if count > limit:
            parts = f" with --dyadic {spec.dyadic}" if spec.dyadic else ""
            raise UsageError(
                f"{what}{parts} give {count:,} features, "
                f"more than --max-features {limit:,}.\n{ways}."
            )
        if spec.logsig and (
            needed := count_words(channels, spec.depth)
        ) > _WORDS_PER_LOG_COLUMN * max(limit, 250_000):
            raise UsageError(
                f"The log-signature of {what} takes {needed:,} words to compute. "
                "Lower --depth, or raise --max-features."
            )
        return count


def _parse_words(spellings: tuple[str, ...], letters: tuple[str, ...]) -> tuple[Word, ...]:
    """`x__y` -> the indices of its letters."""
    places = {letter.casefold(): place for place, letter in enumerate(letters)}
    words: dict[Word, None] = {}
    for spelling in filter(None, map(str.strip, split_names(spellings))):
        spelt = spelling.split(names.SEPARATOR)
        if spelt[0] == "sig" and "sig" not in places and len(spelt) > 1:  # a column's name
            del spelt[0]
        for letter in spelt:
            if letter.casefold() not in places:
                raise UsageError(
                    f"The word {quoted(spelling)} has {quoted(letter)}, "
                    f"which is no letter.{suggestion(letter, letters)} "
                    f"The letters are {listed(letters)}."
                )
        word = tuple(places[letter.casefold()] for letter in spelt)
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
