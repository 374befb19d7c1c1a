"""The order in which recipes are tried, and the choice among them."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

from sigcli.errors import DataError, UsageError
from sigcli.features.feature_set import FeatureSet
from sigcli.options.recipe import Recipe

# The first value of each is where the search starts.
SIZES: dict[str, tuple[Any, ...]] = {"depth": (1, 2, 3, 4, 5, 6), "dyadic": (0, 1, 2, 3, 4)}
SHAPES: dict[str, tuple[Any, ...]] = {
    "basepoint": (True, False),
    "lead_lag": (False, True),
    "path": ("linear", "step", "spline"),
}
_MOST_FEATURES = 12_000
_SIZES_RESHAPED, _FINALISTS = 3, 6
_SIZES_END, _SHAPES_END = 0.5, 0.75  # as shares of the budget


class Trial(NamedTuple):
    recipe: Recipe
    features: int
    score: float
    is_thorough: bool


@dataclass
class Search:
    """First the sizes, on the usual path; then other paths, at the best sizes. Cheapest go first.

    The best of many rough scores is partly luck, so the leaders are then scored thoroughly.
    """

    score: Callable[[Recipe, bool], float]
    seconds: float
    max_features: int
    on_trial: Callable[[Trial], None]
    trials: list[Trial] = field(default_factory=list)
    is_cut_short: bool = False
    _faults: list[DataError] = field(default_factory=list)
    _began: float = field(default_factory=time.monotonic)

    def run(self, start: Recipe, fixed: Collection[str], typical_rows: float) -> None:
        most_parts = max(typical_rows, 2**start.features.dyadic)
        sizes = (
            size for size in _varied(start, SIZES, fixed) if 2**size.features.dyadic <= most_parts
        )
        self._try(self._cheapest_first(sizes), _SIZES_END)
        if not self.trials:
            raise self._faults[0]
        best = [trial.recipe for trial in self.ranking()[:_SIZES_RESHAPED]]
        shapes = (shape for size in best for shape in _varied(size, SHAPES, fixed) if shape != size)
        self._try(self._cheapest_first(shapes), _SHAPES_END)
        if len(self.trials) > 1:
            leaders = [(trial.features, trial.recipe) for trial in self.ranking()[:_FINALISTS]]
            self._try(leaders, 1, is_thorough=True)

    def ranking(self) -> list[Trial]:
        """On a tie, the fewest features; then the recipe tried first."""
        return sorted(
            self.trials, key=lambda t: (not t.is_thorough, -round(t.score, 10), t.features)
        )

    def _try(
        self, candidates: list[tuple[int, Recipe]], end: float, is_thorough: bool = False
    ) -> None:
        last_cost = 0.0
        for count, recipe in candidates:
            now = time.monotonic()
            if self.trials and now - self._began + last_cost > end * self.seconds:
                self.is_cut_short = True
                return
            if self.trials and count > _MOST_FEATURES:
                return
            try:
                trial = Trial(recipe, count, self.score(recipe, is_thorough), is_thorough)
            except DataError as fault:  # such as a spline through repeated times
                self._faults.append(fault)
                continue
            self.trials = [*(other for other in self.trials if other.recipe != recipe), trial]
            last_cost = time.monotonic() - now
            self.on_trial(trial)

    def _cheapest_first(self, recipes: Iterable[Recipe]) -> list[tuple[int, Recipe]]:
        return sorted(self._affordable(recipes), key=lambda pair: pair[0])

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
        yield recipe.with_values(**dict(zip(free, values, strict=True)))
