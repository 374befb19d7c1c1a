"""Which examples are held out together, so that no model is scored on what it has seen."""

from typing import NamedTuple

import numpy as np

from sigcli.arrays import Array, Ints
from sigcli.errors import DataError

_FOLDS_OF_ROWS, _FOLDS_OF_GROUPS = 10, 5
_ENDS_OF_THE_PAST = (0.5, 0.65, 0.8)  # as shares of the examples
_FEWEST_SCORED = 4


class Folds(NamedTuple):
    held_out: list[Ints]
    trained_on: list[Ints] | None = None  # None: on all the others
    are_rows_alone: bool = False  # whether any one example may be held out by itself

    @property
    def scored(self) -> Ints:
        return np.sort(np.concatenate(self.held_out))

    def splits(self, count: int) -> list[tuple[Ints, Ints]]:
        """For each fold, what is trained on and what is held out."""
        rest = [np.setdiff1d(np.arange(count), fold) for fold in self.held_out]
        return list(zip(self.trained_on or rest, self.held_out, strict=True))


def folds_of_groups(groups: Ints, truth: Array, seed: int) -> Folds:
    """Groups are dealt out in the order of their mean label, so that the folds are alike."""
    _, places, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        raise DataError(
            "All examples are of one series or group, so none can be held out. "
            "Give --validate-by time."
        )
    means = np.bincount(places, np.unique(truth, return_inverse=True)[1]) / sizes
    order = np.random.default_rng(seed).permutation(len(sizes))
    order, are_alone = order[np.argsort(means[order], kind="stable")], len(sizes) == len(groups)
    count = min(_FOLDS_OF_ROWS if are_alone else _FOLDS_OF_GROUPS, len(sizes))
    fold_of = (np.argsort(order) % count)[places]
    return Folds([np.flatnonzero(fold_of == fold) for fold in range(count)], None, are_alone)


def folds_in_time(begins: Array, ends: Array) -> Folds:
    """An example is scored by the model of the latest past that ends before its window begins."""
    pasts = np.unique(np.quantile(ends, _ENDS_OF_THE_PAST, method="lower"))
    latest = np.searchsorted(pasts, begins) - 1
    if (latest >= 0).sum() < _FEWEST_SCORED:
        raise DataError(
            "--validate-by time needs later examples whose windows do not overlap the earlier "
            "ones, and there are hardly any. Use shorter windows, or hold out series or groups."
        )
    used = np.unique(latest[latest >= 0])
    return Folds(
        [np.flatnonzero(latest == i) for i in used],
        [np.flatnonzero(ends <= pasts[i]) for i in used],
    )
