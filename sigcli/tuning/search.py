"""The order in which recipes and models are tried, and the choice among them."""

import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np

from sigcli.errors import DataError
from sigcli.options.recipe import Recipe
from sigcli.tuning.candidates import DEPTHS, DYADIC_LEVELS, MIXES, PATH_CHOICES, Candidates, Options
from sigcli.tuning.examples import OutOfTimeError
from sigcli.tuning.validation import Trial, Validator

Blocks = Mapping[str, Options]

_DEEPEST_POOLED_PARTS = 3
_MOST_WHOLE_FEATURES = 12_000
_OTHER_SHARPNESSES = (0.03, 1.0)
_FORESTS = {"ridge": 0, "auto": 1, "forest": 4}  # for each family of recipes
# Where each stage must end, as a share of the search's time.
_POOLED_END, _WHOLE_END, _FORESTS_END = 0.55, 0.75, 1.0


class Search:
    """The ridge is quick to validate, so it ranks the recipes. Forests are grown on the best.

    Pooled recipes come first, and then single signatures.
    """

    def __init__(
        self,
        candidates: Candidates,
        validator: Validator,
        model: str,
        seconds: float,
        on_trial: Callable[[Trial], None],
    ) -> None:
        self.is_cut_short = False
        self._candidates, self._validator, self._model = candidates, validator, model
        self._on_trial, self._began, self._seconds = on_trial, time.monotonic(), seconds
        self._end = 0.0
        self._usual: Recipe | None = None  # the fullest mix, at its best level
        self._trials: list[Trial] = []
        self._faults: list[DataError] = []

    def run(self, typical_rows: float) -> list[Trial]:
        """The trials of the wanted models, best first. A tie goes to the fewest features."""
        # Whatever the budget, there is one choice.
        first = self._candidates.recipe({"whole": _whole(2, 0)}) or self._candidates.start
        self._attempt(partial(self._validator.ridge, first), is_timed=False)
        levels = [level for level in DYADIC_LEVELS if 2**level <= typical_rows]
        self._end = _POOLED_END * (0.6 if self._model == "forest" else 1)
        pooled = self._search_pooled(levels[: _DEEPEST_POOLED_PARTS + 1])
        self._end = _WHOLE_END * (0.6 if self._model == "forest" else 1)
        whole = self._search_whole(levels)
        if pooled and whole:
            self._best_of([{**pooled, **whole}])
        if not self._trials:
            raise self._faults[0]
        self._end = _FORESTS_END
        self._vary_kernel()
        self._grow_forests()
        return self._ranked(t for t in self._trials if self._model in ("auto", t.learner.model))

    def _search_pooled(self, levels: list[int]) -> Blocks | None:
        """The fullest mix of blocks finds the dyadic level, at which the others are then tried."""
        finalists: list[Blocks] = []
        fullest: list[Blocks] = []
        for blocks in self._candidates.pooled_blocks():
            self._best_of([{"shape": blocks["shape"]}])  # in case there is time for no more
            by_level = [
                [{name: {**blocks[name], "dyadic": level} for name in mix} for mix in MIXES]
                for level in levels[::-1]  # The deepest brings the others' columns with it.
            ]
            allowed = [list(filter(self._candidates.recipe, mixes)) for mixes in by_level]
            if best := self._best_of(mixes[0] for mixes in allowed if mixes):
                fullest.append(best)
                finalists += next(mixes for mixes in allowed if best in mixes)
        if usual := self._best_of(fullest):
            self._usual = self._candidates.recipe(usual)
        if not (best := self._best_of(finalists)):
            return None
        each = {name: {**own, "standardize_each": True} for name, own in best.items()}
        return self._best_of([best, each])

    def _search_whole(self, levels: list[int]) -> Blocks | None:
        """One option at a time."""

        def best_of(choices: Iterable[Options], base: Options) -> Options:
            all_blocks = ({"whole": {**base, **choice}} for choice in choices)
            return (self._best_of(all_blocks, _MOST_WHOLE_FEATURES) or {"whole": base})["whole"]

        best = best_of(({"dyadic": level} for level in levels), _whole(2, 0))
        best = best_of(({"depth": depth} for depth in DEPTHS), best)
        best = best_of(({"dyadic": level} for level in levels), best)
        for choice in PATH_CHOICES:
            best = best_of([{}, choice], best)
        return {"whole": best}

    def _vary_kernel(self) -> None:
        if self._model != "forest":
            recipe = self._ranked(self._trials)[0].recipe
            for sharpness in _OTHER_SHARPNESSES:
                self._attempt(partial(self._validator.ridge, recipe, sharpness=sharpness))

    def _grow_forests(self) -> None:
        ranked = [trial.recipe for trial in self._ranked(self._trials)]
        whole = [recipe for recipe in ranked if not _is_pooled(recipe)][: _FORESTS[self._model]]
        pooled = [recipe for recipe in ranked if _is_pooled(recipe)][: _FORESTS[self._model]]
        for recipe in sorted(whole + pooled, key=ranked.index):
            has_choice = self._model != "forest" or any(
                t.learner.model == "forest" for t in self._trials
            )
            self._attempt(partial(self._validator.forest, recipe), is_timed=has_choice)

    def _best_of(
        self, all_blocks: Iterable[Blocks], most_features: int | None = None
    ) -> Blocks | None:
        """Tries the ridge on those that it has not been tried on."""
        found = []
        for blocks in all_blocks:
            if recipe := self._candidates.recipe(blocks, most_features):
                known = next((trial for trial in self._trials if trial.recipe == recipe), None)
                if trial := known or self._attempt(partial(self._validator.ridge, recipe)):
                    found.append((trial, blocks))
        return min(found, key=lambda pair: self._rank(pair[0]))[1] if found else None

    def _attempt(self, validate: Callable[[float], Trial], is_timed: bool = True) -> Trial | None:
        is_timed = is_timed and bool(self._trials)
        deadline = self._began + self._end * self._seconds if is_timed else float("inf")
        try:
            if time.monotonic() > deadline:
                raise OutOfTimeError
            trial = validate(deadline)
        except OutOfTimeError:
            self.is_cut_short = True
            return None
        except DataError as fault:  # such as a spline through repeated times
            self._faults.append(fault)
            return None
        for place, other in enumerate(self._trials):  # One is kept for each recipe and model.
            if (other.recipe, other.learner.model) == (trial.recipe, trial.learner.model):
                self._trials[place] = min(other, trial, key=lambda found: found.loss)
                break
        else:
            self._trials.append(trial)
        self._on_trial(trial)
        return trial

    def _rank(self, trial: Trial) -> tuple[float, int]:
        """The best of many losses is partly luck, so to beat the usual takes a standard error."""
        usual = next((t for t in self._trials if t.recipe == self._usual), trial)
        margin = np.std(trial.losses - usual.losses) / len(trial.losses) ** 0.5
        return round(trial.loss + float(margin), 10), trial.features

    def _ranked(self, trials: Iterable[Trial]) -> list[Trial]:
        return sorted(trials, key=self._rank)


def _whole(depth: int, dyadic: int) -> Options:
    return {"depth": depth, "dyadic": dyadic, "basepoint": True}


def _is_pooled(recipe: Recipe) -> bool:
    return any(block.features.pool for block in recipe.block_recipes.values())
