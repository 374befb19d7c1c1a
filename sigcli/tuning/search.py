"""The order in which recipes are tried, and the choice among them."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

from sigcli.errors import DataError, UsageError
from sigcli.options.recipe import Recipe
from sigcli.pipeline.feature_set import FeatureSet

# The first value of each is where the search starts.
SIZES: dict[str, tuple[Any, ...]] = {"depth": (1, 2, 3, 4, 5, 6), "dyadic": (0, 1, 2, 3, 4)}
SHAPES: dict[str, tuple[Any, ...]] = {
    "basepoint": (True, False),
    "lead_lag": (False, True),
    "path": ("linear", "step", "spline"),
}
_MOST_FEATURES = 12_000
_SHARE_FOR_SIZES = 0.6  # of the budget
_SIZES_RESHAPED = 3


class Trial(NamedTuple):
    recipe: Recipe
    features: int
    score: float


@dataclass
class Search:
    """First the sizes, on the usual path; then other paths, at the best sizes. Cheapest go first."""

    score: Callable[[Recipe], float]
    seconds: float
    max_features: int
    on_trial: Callable[[Trial], None]
    trials: list[Trial] = field(default_factory=list)
    is_cut_short: bool = False
    _faults: list[DataError] = field(default_factory=list)
    _began: float = field(default_factory=time.monotonic)

    def run(self, start: Recipe, fixed: Collection[str], typical_rows: float) -> None:
        sizes = (
            recipe
            for recipe in _varied(start, SIZES, fixed)
            if 2**recipe.dyadic <= max(typical_rows, 2**start.dyadic)
        )
        has_shapes = any(name not in fixed for name in SHAPES)
        self._try(sizes, self.seconds * (_SHARE_FOR_SIZES if has_shapes else 1))
        if not self.trials:
            raise self._faults[0]
        best = [trial.recipe for trial in self.ranking()[:_SIZES_RESHAPED]]
        shapes = (
            shape for recipe in best for shape in _varied(recipe, SHAPES, fixed) if shape != recipe
        )
        self._try(shapes, self.seconds)

    def ranking(self) -> list[Trial]:
        """On a tie, the fewest features; then the recipe tried first."""
        return sorted(self.trials, key=lambda trial: (-round(trial.score, 10), trial.features))

    def _try(self, recipes: Iterable[Recipe], deadline: float) -> None:
        last_cost = 0.0
        for count, recipe in sorted(self._affordable(recipes), key=lambda pair: pair[0]):
            now = time.monotonic()
            if self.trials and now - self._began + last_cost > deadline:
                self.is_cut_short = True
                return
            if self.trials and count > _MOST_FEATURES:
                return
            try:
                self.trials.append(Trial(recipe, count, self.score(recipe)))
            except DataError as fault:  # such as a spline through repeated times
                self._faults.append(fault)
                continue
            last_cost = time.monotonic() - now
            self.on_trial(self.trials[-1])

    def _affordable(self, recipes: Iterable[Recipe]) -> Iterator[tuple[int, Recipe]]:
        for recipe in recipes:
            try:
                yield FeatureSet(recipe, self.max_features).count, recipe
            except UsageError:
                continue


def starting_values(fixed: Collection[str]) -> dict[str, Any]:
    usual = {name: values[0] for name, values in (SIZES | SHAPES).items()} | {"standardize": True}
    return {name: value for name, value in usual.items() if name not in fixed}


def _varied(
    recipe: Recipe, choices: dict[str, tuple[Any, ...]], fixed: Collection[str]
) -> Iterator[Recipe]:
    free = {name: values for name, values in choices.items() if name not in fixed}
    for values in product(*free.values()):
        yield replace(recipe, **dict(zip(free, values, strict=True)))
