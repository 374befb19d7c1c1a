"""The random forest that scores recipes."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

from sigcli.arrays import Array
from sigcli.arrow import text_array
from sigcli.errors import DataError, quoted
from sigcli.options.commands import Tuning
from sigcli.options.recipe import Recipe
from sigcli.reading.cells.numbers import NumberCells

_FEWEST_TREES, _MOST_TREES = 300, 1500
_SAMPLES_IN_ALL_TREES = 500_000  # Small data gives noisy scores, and can afford more trees.
_SEARCH_SAMPLES = 1500  # for each tree, so that a search of large data still covers many recipes
_MOST_CLASSES = 20  # of a label that is a whole number, unless each has many series
_FEWEST_SERIES = 4


@dataclass(frozen=True)
class Learner:
    is_regression: bool
    decimal: str
    seed: int
    threads: int

    @classmethod
    def for_labels(
        cls, labels: Sequence[str], recipe: Recipe, tuning: Tuning, threads: int
    ) -> Self:
        distinct = set(labels)
        if len(distinct) == 1:
            raise DataError(
                f"Every series has the label {quoted(labels[0])}: "
                "with one class there is nothing to learn."
            )
        if len(labels) < _FEWEST_SERIES:
            raise DataError(f"Tuning needs at least {_FEWEST_SERIES} series.")
        cells = NumberCells(text_array(map(str.strip, distinct)), None)
        found = cells.stats()
        has_commas = found.comma > found.point or (
            not found.point and any(style.decimal == "," for style in recipe.text.number_styles)
        )
        decimal = recipe.text.decimal_mark or ("," if has_commas else ".")
        values = cells.floats(decimal)
        is_continuous = (
            np.isfinite(values).all()
            and len(values) > len(labels) / 5
            and (len(values) > _MOST_CLASSES or (values % 1).any())
        )
        is_regression = is_continuous if tuning.task == "auto" else tuning.task == "regression"
        return cls(bool(is_regression), decimal, tuning.seed, threads)

    @property
    def task(self) -> str:
        return "regression" if self.is_regression else "classification"

    @property
    def measure(self) -> str:
        return "R²" if self.is_regression else "accuracy"

    def validate(self, features: Array, labels: Sequence[str], is_thorough: bool) -> float:
        """The score of each series by the trees that did not see it."""
        is_sampled = len(labels) > _SEARCH_SAMPLES and not is_thorough
        settings = {"oob_score": True, "max_samples": _SEARCH_SAMPLES if is_sampled else None}
        return float(self.fit(features, labels, is_thorough, **settings).oob_score_)

    def fit(
        self, features: Array, labels: Sequence[str], is_thorough: bool = True, **settings: Any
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
            return forest.fit(features, self._targets(labels))

    def score(self, forest: Any, features: Array, labels: Sequence[str]) -> float:
        if self.is_regression and len(labels) < 2:
            raise DataError("R² needs at least two test series.")
        return float(forest.score(features, self._targets(labels)))

    def _targets(self, labels: Sequence[str]) -> Array:
        if not self.is_regression:  # 1 in one file may be 1.0 in another.
            return np.array([label.removesuffix(".0") for label in labels])
        values = NumberCells(text_array(map(str.strip, labels)), None).floats(self.decimal)
        if not np.isfinite(values).all():
            wrong = labels[int(np.isfinite(values).argmin())]
            raise DataError(f"Regression needs finite numbers, but a label is {quoted(wrong)}.")
        return values
