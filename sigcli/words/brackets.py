"""Bases of the free Lie algebra, and the change to them from Lyndon words' coefficients."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sigcli.arrays import Array, Ints
from sigcli.errors import UsageError
from sigcli.words.groups import Alphabets
from sigcli.words.identities import Formulas, concatenate_terms, logarithm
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


@lru_cache(maxsize=16)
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


@lru_cache(maxsize=4)
def merged_basis(
    name: str, alphabets: Alphabets, depth: int
) -> tuple[list[Bracket], list[list[int]]]:
    """The brackets whose letters lie in one alphabet, in the order of the whole basis.

    Also returns, for each alphabet, where the brackets of its own basis are among them.
    """
    own_bases = [bracket_basis(name, len(alphabet), depth) for alphabet in alphabets]
    basis: list[Bracket] = []
    places: list[list[int]] = [[] for _ in alphabets]
    for length in range(1, depth + 1):
        levels = [
            [
                Bracket(tuple(alphabet[i] for i in word), *(own[i] for i in halves if i >= 0))
                for word, *halves in own_basis
                if len(word) == length
            ]
            for alphabet, own_basis, own in zip(alphabets, own_bases, places, strict=True)
        ]
        order = (lambda b: (b.left, b.right, b.word)) if name == "hall" else (lambda b: b.word)
        merged = sorted({bracket for level in levels for bracket in level}, key=order)
        place_of = {bracket: len(basis) + i for i, bracket in enumerate(merged)}
        basis += merged
        for own, level in zip(places, levels, strict=True):
            own += map(place_of.__getitem__, level)
    return basis, places


def logarithm_in(name: str, words: WordSet, alphabets: Alphabets | None = None) -> Formulas:
    """Formulas for the log-signature, with one output for each Lyndon word of `words`.

    `name` is "words" for the coefficients of those, "brackets" for coordinates in the Lyndon basis,
    or "hall" for those in the Hall basis. `alphabets` are those of `words`, if it has several.
    """
    formulas = logarithm(words)
    if name == "words":
        return formulas
    alphabets = alphabets or (tuple(range(words.channels)),)
    basis, places = merged_basis(name, alphabets, words.depth)
    # The Lyndon basis has a bracket for each Lyndon word, in the same order.
    word_places = merged_basis("brackets", alphabets, words.depth)[1]
    first, is_done = int(formulas.outputs.max()) + 1, np.zeros(len(basis), bool)
    terms: list[tuple[Array | float, ...]] = [formulas.terms]
    for alphabet, own_brackets, own_words in zip(alphabets, places, word_places, strict=True):
        brackets, lyndon, weights = _change_of_basis(name, len(alphabet), words.depth)
        targets, sources = np.take(own_brackets, brackets), np.take(own_words, lyndon)
        is_new = ~is_done[targets]
        terms.append(
            (first + targets[is_new], formulas.outputs[sources[is_new]], 0, weights[is_new])
        )
        is_done[targets] = True
    return Formulas(concatenate_terms(terms), first + np.arange(len(basis)))


@lru_cache(maxsize=8)
def _change_of_basis(name: str, channels: int, depth: int) -> tuple[Array, ...]:
    """The sparse matrix from Lyndon words' coefficients to coordinates: (bracket, word, weight).

    A bracket expands into words with its own letters. So the brackets and the Lyndon words with
    the same letters make a small square matrix, whose inverse is their share of the change.
    """
    basis = bracket_basis(name, channels, depth)
    if sum(2 ** (len(bracket.word) - 1) for bracket in basis) > _MOST_EXPANDED_WORDS:
        raise _too_deep(name)
    lyndon = [bracket.word for bracket in bracket_basis("brackets", channels, depth)]
    lyndon_by_letters, expansions = _by_letters(lyndon), list(_expansions(basis, channels))
    entries = []
    for letters, brackets in _by_letters([bracket.word for bracket in basis]).items():
        rows = lyndon_by_letters[letters]
        numerals = np.array([lyndon[r] for r in rows]) @ channels ** np.arange(len(letters))[::-1]
        matrix = np.stack([_coefficients(*expansions[b], numerals) for b in brackets], axis=1)
        inverse = np.rint(np.linalg.inv(matrix))
        if not np.array_equal(inverse @ matrix, np.eye(len(rows))):
            raise _too_deep(name)
        bracket, word = np.nonzero(inverse)
        entries.append((np.take(brackets, bracket), np.take(rows, word), inverse[bracket, word]))
    return tuple(map(np.concatenate, zip(*entries, strict=True)))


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
