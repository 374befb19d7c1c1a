"""Scores a recipe with a model, by predictions for rows that the model has not seen."""

import time
import warnings
from collections import OrderedDict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sigcli.arrays import Array, Floats, Ints
from sigcli.errors import DataError
from sigcli.features.feature_set import feature_sets
from sigcli.options.recipe import Recipe
from sigcli.threads import ordered_map
from sigcli.tuning.examples import OutOfTimeError, Sample
from sigcli.tuning.kernel_ridge import squared_distances, squashed, standardized, validate_ridge
from sigcli.tuning.learners import TREES, Learner
from sigcli.tuning.metrics import Predictions, score

USUAL_SHARPNESS = 0.25  # gamma times the number of columns
_FOLDS = 10
_ROUNDING = 1e-10  # of the smallest size that a word has by its letters
_REMEMBERED_BLOCKS = 24
_TREES_AT_ONCE = 50


class Trial(NamedTuple):
    recipe: Recipe
    learner: Learner
    features: int
    loss: float  # the held-out squared error, as a share of that of guessing the mean
    score: float


class _Distances(NamedTuple):
    squared: dict[bool, Array]  # by `Learner.is_robust`
    columns: int


class Validator:
    """Classes are predicted as indicators, so that one smooth loss compares all models."""

    def __init__(self, sample: Sample, truth: Array, learner: Learner, metric: str) -> None:
        self._sample, self._truth, self._metric = sample, truth, metric
        self._learner = replace(learner, noise_variance=_noise_variance(sample))
        self._threads = sample.examples.run.thread_count
        self._classes: Array | None = None
        self._weights = np.ones(len(truth))
        if learner.is_regression:
            self._targets = ((truth - truth.mean()) / (truth.std() or 1))[:, None]
        else:
            self._classes, places, counts = np.unique(
                truth, return_inverse=True, return_counts=True
            )
            self._targets = 1.0 * (truth[:, None] == self._classes)
            if learner.is_balanced:
                self._weights = len(truth) / len(counts) / counts[places]
        self._folds = _stratified_folds(truth, learner.seed)
        self._guessing_loss = self._loss(np.average(self._targets, axis=0, weights=self._weights))
        self._remembered: OrderedDict[object, _Distances] = OrderedDict()

    def ridge(self, recipe: Recipe, deadline: float, sharpness: float = USUAL_SHARPNESS) -> Trial:
        """With the better of plain and robust scaling, and the best penalty."""
        blocks = [self._distances(block, deadline) for block in _one_by_one(recipe)]
        columns = _check_some(sum(block.columns for block in blocks))
        gamma = float(f"{sharpness / columns:.3g}")

        def trial(is_robust: bool) -> Trial:
            distances = np.add.reduce([block.squared[is_robust] for block in blocks], dtype=float)
            fit = validate_ridge(
                np.exp(-gamma * distances), self._targets, self._weights, self._folds
            )
            alpha = float(f"{fit.alpha:.3g}")
            learner = replace(
                self._learner,
                model="ridge",
                is_robust=is_robust,
                gamma=gamma,
                alpha=alpha,
                columns=columns,
            )
            return self._trial(recipe, learner, fit.loss, fit.predictions)

        return min(ordered_map(trial, (False, True), self._threads), key=lambda found: found.loss)

    def forest(self, recipe: Recipe, deadline: float) -> Trial:
        """Each row is predicted by the trees whose bootstrap sample lacks it."""
        columns = standardized(
            self._sample.features(recipe, deadline), self._learner.noise_variance
        )[0]
        learner = replace(self._learner, model="forest", columns=_check_some(len(columns)))
        forest = learner.forest(self._threads, bootstrap=True, warm_start=True)
        features, targets = (
            np.tanh(columns).T,
            self._targets[:, 0] if learner.is_regression else self._truth,
        )
        for trees in range(_TREES_AT_ONCE, TREES + 1, _TREES_AT_ONCE):
            if time.monotonic() > deadline:
                raise OutOfTimeError
            with warnings.catch_warnings(action="ignore"):  # of rare classes
                forest.set_params(n_estimators=trees, oob_score=trees == TREES).fit(
                    features, targets
                )
        predictions = (
            forest.oob_prediction_[:, None]
            if learner.is_regression
            else forest.oob_decision_function_
        )
        return self._trial(recipe, learner, self._loss(predictions), predictions)

    def _distances(self, block: Recipe, deadline: float) -> _Distances:
        if (key := _key(block)) not in self._remembered:
            features = self._sample.features(block, deadline)
            columns = standardized(features, self._learner.noise_variance)[0]
            both = ordered_map(
                lambda robust: squared_distances(squashed(columns, robust)),
                (False, True),
                self._threads,
            )
            self._remembered[key] = _Distances(
                dict(zip((False, True), both, strict=True)), len(columns)
            )
            if len(self._remembered) > _REMEMBERED_BLOCKS:
                self._remembered.popitem(last=False)
        self._remembered.move_to_end(key)
        return self._remembered[key]

    def _loss(self, predictions: Floats) -> float:
        return float(np.mean(self._weights[:, None] * (predictions - self._targets) ** 2))

    def _trial(self, recipe: Recipe, learner: Learner, loss: float, predictions: Floats) -> Trial:
        truth = self._targets[:, 0] if learner.is_regression else self._truth
        found = score(self._metric, truth, Predictions(predictions, self._classes))
        count = sum(
            block.count for block in feature_sets(recipe, self._sample.examples.run.max_features)
        )
        return Trial(recipe, learner, count, loss / self._guessing_loss, found)


def _one_by_one(recipe: Recipe) -> list[Recipe]:
    """A recipe for each block, so that candidates that share a block share its work."""
    if len(recipe.event_columns) > 1:  # Their codes in the rows go by all blocks.
        return [recipe]
    return [recipe.with_values(block=(block,)) for block in recipe.blocks.block] or [recipe]


def _key(recipe: Recipe) -> object:
    return tuple((b.features, b.windows, b.value_names) for b in recipe.block_recipes.values())


def _check_some(columns: int) -> int:
    if not columns:
        raise DataError("All series have the same features, so there is nothing to learn from.")
    return columns


def _stratified_folds(truth: Array, seed: int) -> list[Ints]:
    order = np.random.default_rng(seed).permutation(len(truth))
    order = order[np.argsort(truth[order], kind="stable")]
    return [order[first::_FOLDS] for first in range(min(_FOLDS, len(truth)))]


def _noise_variance(sample: Sample) -> float:
    """Rounding leaves words that are 0 with a variance far below this, whatever the units."""
    recipe, batch, sizes = sample.examples.recipe, sample.batch, []
    for spec in (block.features for block in recipe.block_recipes.values()):
        if not (spec.standardize or spec.standardize_each or spec.log_values):
            sizes += [
                np.std(column[~np.isnan(column)])
                for column in batch.values.T
                if not np.isnan(column).all()
            ]
        if spec.time_aug == "elapsed":
            ticks = sample.examples.gathered.resolved.clock.ticks_per(spec.time_unit)
            sizes.append(np.median(abs(np.diff(batch.times.astype(float)))) / ticks)
    smallest = min([size for size in sizes if size > 0] + [1.0])
    return float(f"{(_ROUNDING * smallest ** max(recipe.features.depth, 6)) ** 2:.0e}")
