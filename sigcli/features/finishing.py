"""From the signature of a bare path to its features.

Unit time is a factor for each word, and basepoint and reset are products on either side. So they
apply alike to a series, a window, a dyadic part and a saved state.
"""

import math

import numpy as np

from sigcli.arrays import Array, Flags, Floats
from sigcli.features.feature_set import FeatureSet
from sigcli.paths.increments import base_step, first_points, reset_steps
from sigcli.words.wordset import BLANK


class Finisher:
    def __init__(self, features: FeatureSet) -> None:
        self._features, self._recipe, self._algebra = features, features.recipe, features.algebra
        words = self._algebra.words
        # Columns of a signature are its slots less one.
        self._singles = words.find(np.arange(words.channels)[:, None]) - 1
        self._has_time = self._recipe.has_time_channel and self._singles[0] >= 0
        self._time_words = np.flatnonzero((words.letters[1:] <= 0).all(axis=1) & self._has_time)
        self._chosen = None if self._recipe.words is None else words.find(features.words) - 1
        self._factorials = np.array([float(math.factorial(n)) for n in range(words.depth + 1)])

    def features(
        self, finest: Floats, first_rows: Floats, unobserved: Flags | None
    ) -> tuple[Array, Flags]:
        """The features of each path, and whether they overflowed.

        `finest` has the signatures of each path's smallest dyadic parts, and is overwritten.
        `unobserved[path, channel]` makes the words with that channel null.
        """
        count, parts = len(first_rows), 2**self._recipe.dyadic
        origins = first_points(self._recipe, first_rows)
        if parts > 1:
            moves = self._changes(finest).reshape(count, parts, -1)
            moves[:, :, : self._recipe.has_time_channel] = 0
            origins = (
                np.concatenate([origins[:, None], moves[:, :-1]], axis=1)
                .cumsum(axis=1)
                .reshape(len(finest), -1)
            )
        levels = []
        for _ in range(self._recipe.dyadic):
            parents = self._algebra.chen_product(finest[0::2], finest[1::2])
            levels.append(self._columns(finest, origins).reshape(count, -1))
            finest, origins = parents, origins[0::2]
        levels.append(self._columns(finest, origins))
        levels += [np.ones((count, 1))] * self._recipe.constant
        table = (levels[0] if len(levels) == 1 else np.hstack(levels[::-1])).astype(
            self._recipe.dtype, copy=False
        )
        is_sound = np.isfinite(table)
        if unobserved is not None and unobserved.any():
            is_null = self._nulls(unobserved)
            table[is_null], is_sound[is_null] = np.nan, True
        return table, ~is_sound.all(axis=1)

    def _columns(self, signatures: Floats, origins: Floats) -> Floats:
        recipe, algebra = self._recipe, self._algebra
        if recipe.time_aug == "unit" and self._has_time:
            signatures = self._in_unit_time(signatures)
        ends = origins + self._changes(signatures) if recipe.reset else origins
        if recipe.basepoint:
            signatures = algebra.chen_product(
                self._of_straight(base_step(origins, recipe.reset)), signatures
            )
        if recipe.reset:
            signatures = algebra.chen_product(signatures, self._of_straight(reset_steps(ends)))
            signatures[:, self._time_words] = 0
        if self._features.basis is not None:
            signatures = algebra.logarithm(signatures, self._features.basis)
        elif self._chosen is not None:
            signatures = signatures.take(self._chosen, axis=1)
        if recipe.rescale == "factorial":
            signatures *= self._factorials[(self._features.words != BLANK).sum(axis=1)]
        return signatures

    def _in_unit_time(self, signatures: Floats) -> Floats:
        durations = signatures[:, self._singles[0]]
        has_passed = durations > 0
        factors = np.ones((len(signatures), self._algebra.words.channels))
        np.divide(1, durations, out=factors[:, 0], where=has_passed)
        signatures = self._algebra.scale_channels(signatures, factors)
        lengths = self._algebra.words.lengths[self._time_words + 1]
        signatures[:, self._time_words] = has_passed[:, None] / self._factorials[lengths]
        return signatures

    def _changes(self, signatures: Floats) -> Floats:
        """Each channel's total change; zero for a channel that no word has."""
        return np.where(self._singles >= 0, signatures[:, np.maximum(self._singles, 0)], 0.0)

    def _of_straight(self, steps: Floats) -> Floats:
        count, each, channels = steps.shape
        return self._algebra.signatures_from_increments(
            steps.reshape(-1, channels), np.arange(count) * each, np.full(count, each)
        )

    def _nulls(self, unobserved: Flags) -> Flags:
        recipe = self._recipe
        # A last, false entry answers for `visible` and for the padding of short words.
        never = np.zeros((len(unobserved), 1), bool)
        by_letter = np.hstack(
            [*[never] * recipe.has_time_channel, *[unobserved] * (1 + recipe.lead_lag), never]
        )
        of_part = np.logical_or.reduce(
            [by_letter[:, letters] for letters in self._features.words.T]
        )
        return np.hstack(
            [*[never] * recipe.constant, np.tile(of_part, 2 ** (recipe.dyadic + 1) - 1)]
        )
