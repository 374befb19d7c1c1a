"""Bases of the free Lie algebra, and the change to them from Lyndon words' coefficients."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sigcli.arrays import Array, Ints
from sigcli.errors import UsageError
from sigcli.words.identities import Formulas, concatenate_terms
from sigcli.words.lyndon import is_lyndon
from sigcli.words.wordset import Word, WordSet, unpadded

_MOST_EXPANDED_WORDS = 100_000_000


class Bracket(NamedTuple):
    """An element of a basis: a letter, or the Lie bracket [left, right] of two earlier elements.

    `word` is its letters from left to right. `left` and `right` index the basis; a letter has -1.
    """

    word: Word
    left: int = -1
    right: int = -1


@lru_cache(maxsize=4)
def bracket_basis(name: str, channels: int, depth: int) -> list[Bracket]:
    """Lists the Hall basis if `name` is "hall", and otherwise the Lyndon basis, level by level."""
    return (_hall_basis if name == "hall" else _lyndon_basis)(channels, depth)


def _lyndon_basis(channels: int, depth: int) -> list[Bracket]:
    """Brackets each Lyndon word by its standard factorization: before its longest Lyndon suffix.

    The suffix must be proper, so xxy becomes [x, [x, y]].
    """
    words = WordSet.complete(channels, depth)
    index = {word: i for i, word in enumerate(unpadded(words.letters[is_lyndon(words)]))}
    basis = [Bracket((letter,)) for letter in range(channels)]
    for word in list(index)[channels:]:
        cut = next(cut for cut in range(1, len(word)) if word[cut:] in index)
        basis.append(Bracket(word, index[word[:cut]], index[word[cut:]]))
    return basis


def _hall_basis(channels: int, depth: int) -> list[Bracket]:
    """Philip Hall's basis: [a, b] with a < b, where b is a letter or [c, d] with c <= a."""
    basis = [Bracket((letter,)) for letter in range(channels)]
    levels = {1: range(channels)}
    for length in range(2, depth + 1):
        start = len(basis)
        basis += [
            Bracket(basis[a].word + basis[b].word, a, b)
            for shorter in range(1, length // 2 + 1)
            for a in levels[shorter]
            for b in levels[length - shorter]
            if basis[b].left <= a < b
        ]
        levels[length] = range(start, len(basis))
    return basis


def in_basis(name: str, words: WordSet, logarithm: Formulas) -> Formulas:
    """Extends the formulas of the logarithm to give its coordinates in a bracket basis.

    A bracket expands into words with its own letters. So the brackets and the Lyndon words with
    the same letters make a small square matrix, whose inverse is the change of basis.
    """
    basis = bracket_basis(name, words.channels, words.depth)
    if sum(2 ** (len(bracket.word) - 1) for bracket in basis) > _MOST_EXPANDED_WORDS:
        raise _too_deep(name)
    lyndon = unpadded(words.letters[is_lyndon(words)])
    lyndon_by_letters = _by_letters(lyndon)
    expansions = list(_expansions(basis, words.channels))
    first = int(logarithm.outputs.max()) + 1
    term_groups: list[tuple[Array | float, ...]] = [logarithm.terms]
    for letters, brackets in _by_letters([bracket.word for bracket in basis]).items():
        rows = lyndon_by_letters[letters]
        codes = (
            np.array([lyndon[row] for row in rows])
            @ words.channels ** np.arange(len(letters))[::-1]
        )
        matrix = np.stack([_coefficients(*expansions[b], codes) for b in brackets], axis=1)
        inverse = np.rint(np.linalg.inv(matrix))
        if not np.array_equal(inverse @ matrix, np.eye(len(rows))):
            raise _too_deep(name)
        bracket, word = np.nonzero(inverse)
        sources = logarithm.outputs[rows][word]
        term_groups.append(
            (first + np.array(brackets)[bracket], sources, 0, inverse[bracket, word])
        )
    return Formulas(concatenate_terms(term_groups), first + np.arange(len(basis)))


def _by_letters(words: list[Word]) -> dict[Word, list[int]]:
    groups = defaultdict(list)
    for index, word in enumerate(words):
        groups[tuple(sorted(word))].append(index)
    return groups


def _expansions(basis: list[Bracket], channels: int) -> Iterator[tuple[Ints, Array]]:
    """Expands each bracket by [a, b] = a b - b a, into its words' codes and their signs.

    A word's code is its letters read as a numeral in base `channels`.
    """
    done: list[tuple[Ints, Array]] = []
    for word, left, right in basis:
        if left < 0:
            done.append((np.array(word), np.ones(1, np.int8)))
        else:
            (a, a_signs), (b, b_signs) = done[left], done[right]
            forward = a[:, None] * channels ** len(basis[right].word) + b
            backward = a[:, None] + b * channels ** len(basis[left].word)
            signs = a_signs[:, None] * b_signs
            done.append((np.append(forward, backward), np.append(signs, -signs)))
        yield done[-1]


def _coefficients(codes: Ints, signs: Array, wanted: Ints) -> Array:
    """The total sign of each of the sorted `wanted` words in an expansion."""
    places = np.minimum(np.searchsorted(wanted, codes), len(wanted) - 1)
    return np.bincount(places, signs * (wanted[places] == codes), len(wanted))


def _too_deep(name: str) -> UsageError:
    return UsageError(
        f"--basis {name} cannot be built exactly at this depth. "
        "Lower --depth, or use --basis words."
    )
