"""A plain reading of each feature column."""

from typing import NamedTuple

from sigcli.features.feature_set import DyadicPart, FeatureSet
from sigcli.options.recipe import Recipe
from sigcli.words.brackets import Bracket, bracket_basis
from sigcli.words.wordset import unpadded


class Entry(NamedTuple):
    column: str
    word: str
    window: str
    meaning: str


def glossary(features: FeatureSet) -> list[Entry]:
    recipe = features.recipe
    words = [[features.letters[letter] for letter in word] for word in unpadded(features.words)]
    if features.basis is None:
        meanings = [_of_signature(word, recipe) for word in words]
    else:
        meanings = [
            _of_logarithm(word, name, recipe)
            for word, name in zip(words, _term_names(features, words), strict=True)
        ]
    if recipe.rescale == "factorial":
        meanings = [
            f"{meaning}, times {len(word)}!" if len(word) > 1 else meaning
            for word, meaning in zip(words, meanings, strict=True)
        ]
    rows = [("", _window(recipe, DyadicPart(1, 1)), "the constant 1")] * recipe.constant
    for part in features.parts():
        rows += [
            (" ".join(word), _window(recipe, part), meaning)
            for word, meaning in zip(words, meanings, strict=True)
        ]
    return [Entry(name, *row) for name, row in zip(features.names, rows, strict=True)]


def _window(recipe: Recipe, part: DyadicPart) -> str:
    whole = "whole series"
    if recipe.rolling is not None:
        whole = f"last {recipe.rolling} rows"
    elif recipe.rolling_span is not None:
        whole = f"last {recipe.rolling_span} of time"
    elif recipe.expanding:
        whole = "all rows so far"
    return whole if part.parts == 1 else f"part {part.number} of {part.parts} of {whole}"


def _of_signature(word: list[str], recipe: Recipe) -> str:
    first, length = word[0], len(word)
    if length == 1:
        return _total_change(first, recipe)
    if len(set(word)) == 1:
        return f"({_total_change(first, recipe)})^{length} / {length}!"
    if length == 2:
        return (
            "integral of "
            f"{first if recipe.basepoint else f'the change so far in {first}'} against {word[1]}"
        )
    return "iterated integral: moves in " + ", followed by moves in ".join(word)


def _of_logarithm(word: list[str], term: str, recipe: Recipe) -> str:
    if len(word) == 1:
        return _total_change(word[0], recipe)
    if len(word) == 2:
        return f"signed area, positive when {word[0]} leads {word[1]}"
    return f"coefficient of {term} in the log-signature"


def _total_change(letter: str, recipe: Recipe) -> str:
    ends = ["from the origin"] * recipe.basepoint + ["through the reset"] * recipe.reset
    return " ".join([f"total change of {letter}", *ends])


def _term_names(features: FeatureSet, words: list[list[str]]) -> list[str]:
    if features.basis == "words":
        return [f"the word {' '.join(word)}" for word in words]
    basis: list[Bracket] = bracket_basis(
        features.basis, len(features.letters), features.algebra.words.depth
    )
    written: list[str] = []
    for word, left, right in basis:
        written.append(
            features.letters[word[0]] if left < 0 else f"[{written[left]}, {written[right]}]"
        )
    return written
