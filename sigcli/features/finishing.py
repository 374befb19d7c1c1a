"""From the signature of a bare path to its features.

Unit time is a factor for each word, and basepoint and reset are products on either side. So they
apply alike to a series, a window, a dyadic part and a saved state.
"""

import math

import numpy as np

from sigcli.arrays import Array, Flags, Floats
from sigcli.features.feature_set import FeatureSet
from sigcli.paths.increments import PathBuilder
from sigcli.words.wordset import BLANK


class Finisher:
    """Applies unit time, basepoint, reset, the logarithm and --rescale, in that order."""

    def __init__(self, features: FeatureSet, builder: PathBuilder) -> None:
        self._features, self._spec, self._algebra = features, features.spec, features.algebra
        self._builder, self._channels = builder, features.channels
        words, time = self._algebra.words, self._channels.index("time")
        # The column of each one-letter word, or less than 0. Columns are slots less one.
        self._singles = words.find(np.arange(words.channels)[:, None]) - 1
        self._time = time if time is not None and self._singles[time] >= 0 else None
        is_of_time = (words.letters[1:] == self._time) | (words.letters[1:] == BLANK)
        self._time_words = np.flatnonzero(is_of_time.all(axis=1))
        self._chosen = None if self._spec.words is None else words.find(features.words) - 1
        self._factorials = np.array([float(math.factorial(n)) for n in range(words.depth + 1)])

    def features(
        self, finest: Floats, first_rows: Floats, unobserved: Flags | None
    ) -> tuple[Array, Flags]:
        """The features as (paths, columns), and for each path whether they overflowed.

        `finest` has the bare signatures of each path's smallest dyadic parts, as (paths * parts,
        words), and is overwritten. `first_rows[path]` are the values at which a path begins.
        `unobserved[path, value]` makes the words with that value's letters null.
        """
        count, levels = len(first_rows), []
        origins = self._first_points(finest, first_rows)
        for _ in range(self._spec.dyadic):
            parents = self._algebra.chen_product(finest[0::2], finest[1::2])
            levels.append(self._columns(finest, origins).reshape(count, -1))
            finest, origins = parents, origins[0::2]
        levels.append(self._columns(finest, origins))
        levels += [np.ones((count, 1))] * self._spec.constant
        table = levels[0] if len(levels) == 1 else np.hstack(levels[::-1])
        table = table.astype(self._spec.dtype, copy=False)
        is_sound = np.isfinite(table)
        if unobserved is not None and unobserved.any():
            is_null = self._nulls(unobserved)
            table[is_null], is_sound[is_null] = np.nan, True
        return table, np.logical_not(is_sound.all(axis=1))

    def _first_points(self, finest: Floats, first_rows: Floats) -> Floats:
        """Where each of the smallest parts begins. Each has a time of its own, from 0."""
        origins = self._builder.first_points(first_rows)
        if not self._spec.dyadic:
            return origins
        moves = self._total_increments(finest).reshape(len(first_rows), -1, len(self._channels))
        moves[:, :, self._channels.roles == "time"] = 0
        points = np.concatenate([origins[:, None], moves[:, :-1]], axis=1).cumsum(axis=1)
        return points.reshape(len(finest), -1)

    def _columns(self, signatures: Floats, origins: Floats) -> Floats:
        spec, algebra = self._spec, self._algebra
        if spec.time_aug == "unit" and self._time is not None:
            signatures = self._in_unit_time(signatures, self._time)
        ends = origins + self._total_increments(signatures) if spec.reset else origins
        if spec.basepoint:
            arrival = self._signatures_of(self._builder.basepoint_increments(origins))
            signatures = algebra.chen_product(arrival, signatures)
        if spec.reset:
            departure = self._signatures_of(self._builder.reset_increments(ends))
            signatures = algebra.chen_product(signatures, departure)
            signatures[:, self._time_words] = 0
        if self._features.basis is not None:
            signatures = algebra.logarithm(signatures, self._features.basis)
        elif self._chosen is not None:
            signatures = signatures.take(self._chosen, axis=1)
        if spec.rescale == "factorial":
            signatures *= self._factorials[(self._features.words != BLANK).sum(axis=1)]
        return signatures

    def _in_unit_time(self, signatures: Floats, time: int) -> Floats:
        """A word is divided by the duration once for each `time` in it. Time alone gives 1 / n!."""
        durations = signatures[:, self._singles[time]]
        has_passed = durations > 0
        factors = np.ones((len(signatures), len(self._channels)))
        np.divide(1, durations, out=factors[:, time], where=has_passed)
        signatures = self._algebra.scale_channels(signatures, factors)
        lengths = self._algebra.words.lengths[self._time_words + 1]
        signatures[:, self._time_words] = has_passed[:, None] / self._factorials[lengths]
        return signatures

    def _total_increments(self, signatures: Floats) -> Floats:
        """Level 1, as (paths, channels); zero for a channel that no word has."""
        return np.where(self._singles >= 0, signatures[:, np.maximum(self._singles, 0)], 0.0)

    def _signatures_of(self, increments: Floats) -> Floats:
        """(paths, segments, channels) -> (paths, words)"""
        count, each, channels = increments.shape
        return self._algebra.signatures_from_increments(
            increments.reshape(-1, channels), np.arange(count) * each, np.full(count, each)
        )

    def _nulls(self, unobserved: Flags) -> Flags:
        by_letter = self._channels.spread(unobserved, time=False, visible=False)
        by_letter = np.pad(by_letter, ((0, 0), (0, 1)))  # BLANK picks the last column.
        of_part = np.logical_or.reduce(
            [by_letter[:, letters] for letters in self._features.words.T]
        )
        of_all = np.tile(of_part, 2 ** (self._spec.dyadic + 1) - 1)
        return np.pad(of_all, ((0, 0), (int(self._spec.constant), 0)))
