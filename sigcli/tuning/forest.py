"""The random forest that scores recipes."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

import numpy as np
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

from sigcli.arrays import Array
from sigcli.errors import DataError, quoted

_FEWEST_TREES, _MOST_TREES = 300, 1500
_SAMPLES_IN_ALL_TREES = 500_000  # Small data gives noisy scores, and can afford more trees.
_SEARCH_SAMPLES = 1500  # for each tree, so that a search of large data still covers many recipes
_MOST_CLASSES = 20  # of a label that is a whole number, unless each has many series
_FEWEST_SERIES = 4


@dataclass(frozen=True)
class Learner:
    is_regression: bool
    seed: int
    threads: int

    @classmethod
    def for_labels(cls, labels: Sequence[Any], task: str, seed: int, threads: int) -> Self:
        distinct = set(labels)
        if len(distinct) == 1:
            raise DataError(
                f"Every series has the label {quoted(labels[0])}: "
                "with one class there is nothing to learn."
            )
        if len(labels) < _FEWEST_SERIES:
            raise DataError(f"Tuning needs at least {_FEWEST_SERIES} series.")
        is_continuous = all(map(_is_number, distinct)) and (
            len(distinct) > max(_MOST_CLASSES, len(labels) / 5)
            or (len(distinct) > len(labels) / 5 and any(label % 1 for label in distinct))
        )
        return cls(is_continuous if task == "auto" else task == "regression", seed, threads)

    @property
    def task(self) -> str:
        return "regression" if self.is_regression else "classification"

    @property
    def measure(self) -> str:
        return "R²" if self.is_regression else "accuracy"

    def validate(self, features: Array, labels: Sequence[Any], is_thorough: bool) -> float:
        """The score of each series by the trees that did not see it."""
        is_sampled = len(labels) > _SEARCH_SAMPLES and not is_thorough
        settings = {"oob_score": True, "max_samples": _SEARCH_SAMPLES if is_sampled else None}
        return float(self.fit(features, labels, is_thorough, **settings).oob_score_)

    def fit(
        self, features: Array, labels: Sequence[Any], is_thorough: bool = True, **settings: Any
    ) -> Any:
        trees = max(
            min(_SAMPLES_IN_ALL_TREES // len(labels), _MOST_TREES) * is_thorough, _FEWEST_TREES
        )
        kind = RandomForestRegressor if self.is_regression else RandomForestClassifier
        # Regression needs to see more of the features at each split, but all would be slow.
        width = features.shape[1]
        tried = min(max(width // 3, 1), int(4 * width**0.5)) if self.is_regression else "sqrt"
        forest = kind(
            trees, max_features=tried, random_state=self.seed, n_jobs=self.threads, **settings
        )
        with warnings.catch_warnings(action="ignore"):  # of rare classes
            return forest.fit(features, self.targets(labels))

    def targets(self, labels: Sequence[Any]) -> Array:
        if not self.is_regression:  # As text, so that 1 in one file is 1.0 in another.
            return np.array([str(label).removesuffix(".0") for label in labels])
        for label in labels:
            if not _is_number(label):
                raise DataError(f"Regression needs finite numbers, but a label is {quoted(label)}.")
        return np.array(labels, float)


def _is_number(label: Any) -> bool:
    return isinstance(label, int | float | Decimal) and bool(np.isfinite(float(label)))
