"""A plain reading of each feature column."""

from typing import NamedTuple

from sigcli.features.feature_set import DyadicPart, FeatureSet
from sigcli.options.computed import FeatureSpec, WindowSpec
from sigcli.words.brackets import Bracket, bracket_basis
from sigcli.words.wordset import unpadded


class Entry(NamedTuple):
    column: str
    word: str
    window: str
    meaning: str


def glossary(features: FeatureSet, windows: WindowSpec) -> list[Entry]:
    """An entry for each column, in the order of the table."""
    spec = features.spec
    words = [[features.letters[letter] for letter in word] for word in unpadded(features.words)]
    if features.basis is None:
        meanings = [_of_signature(word, spec) for word in words]
    else:
        meanings = [
            _of_logarithm(word, name, spec)
            for word, name in zip(words, _term_names(features, words), strict=True)
        ]
    if spec.rescale == "factorial":
        meanings = [
            f"{meaning}, times {len(word)}!" if len(word) > 1 else meaning
            for word, meaning in zip(words, meanings, strict=True)
        ]
    rows = [("", _window(windows, DyadicPart(1, 1)), "the constant 1")] * spec.constant
    for part in features.parts():
        rows += [
            (" ".join(word), _window(windows, part), meaning)
            for word, meaning in zip(words, meanings, strict=True)
        ]
    return [Entry(name, *row) for name, row in zip(features.names, rows, strict=True)]


def _window(windows: WindowSpec, part: DyadicPart) -> str:
    whole = "whole series"
    if windows.rolling is not None:
        whole = f"last {windows.rolling} rows"
    elif windows.rolling_span is not None:
        whole = f"last {windows.rolling_span} of time"
    elif windows.expanding:
        whole = "all rows so far"
    return whole if part.parts == 1 else f"part {part.number} of {part.parts} of {whole}"


def _of_signature(word: list[str], spec: FeatureSpec) -> str:
    first, length = word[0], len(word)
    if length == 1:
        return _total_change(first, spec)
    if len(set(word)) == 1:
        return f"({_total_change(first, spec)})^{length} / {length}!"
    if length == 2:
        return (
            "integral of "
            f"{first if spec.basepoint else f'the change so far in {first}'} against {word[1]}"
        )
    return "iterated integral: moves in " + ", followed by moves in ".join(word)


def _of_logarithm(word: list[str], term: str, spec: FeatureSpec) -> str:
    if len(word) == 1:
        return _total_change(word[0], spec)
    if len(word) == 2:
        return f"signed area, positive when {word[0]} leads {word[1]}"
    return f"coefficient of {term} in the log-signature"


def _total_change(letter: str, spec: FeatureSpec) -> str:
    ends = ["from the origin"] * spec.basepoint + ["through the reset"] * spec.reset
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
