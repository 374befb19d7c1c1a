"""The mean and deviation of each channel, exactly, whatever the order of the rows."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from sigcli.arrays import Floats
from sigcli.kernels import exact_sums as kernel
from sigcli.options.fitted import Standardization, Statistics
from sigcli.options.recipe import Recipe
from sigcli.reading.observations import Rows

_SCALE = 1075  # A float is its mantissa times 2 ** (exponent - 1075).


@dataclass
class Moments:
    """For each channel: the count, and the sums of x and x², as multiples of the smallest float."""

    sums: dict[str, tuple[int, int, int]] = field(default_factory=dict)

    def observe(self, rows: Rows, recipe: Recipe) -> None:
        """Takes in rows as they were read, under a resolved recipe."""
        is_stacked = recipe.columns.kind is not None
        for place, name in enumerate(recipe.value_names):
            if name in (recipe.fitted.statistics or {}):
                continue
            self._add(name, (0, 0, 0))
            cells = (
                rows.values[rows.codes[:, 0] == place, 0] if is_stacked else rows.values[:, place]
            )
            cells = np.log(cells[cells > 0]) if recipe.features.log_values else cells.copy()
            for start in range(0, len(cells), kernel.MOST_VALUES):
                self._add(name, _exact_sums(cells[start : start + kernel.MOST_VALUES]))

    def merge(self, other: "Moments") -> None:
        for name, sums in other.sums.items():
            self._add(name, sums)

    def statistics(self, recipe: Recipe) -> Statistics:
        return {
            name: _mean_and_deviation(*self.sums.get(name, (0, 0, 0)))
            for name in recipe.value_names
        }

    def _add(self, name: str, more: tuple[int, int, int]) -> None:
        count, total, squares = self.sums.get(name, (0, 0, 0))
        self.sums[name] = (count + more[0], total + more[1], squares + more[2])


def _exact_sums(cells: Floats) -> tuple[int, int, int]:
    bins = np.zeros((kernel.EXPONENTS, kernel.BIN_WIDTH), np.int64)
    kernel.add_to_bins(cells.view(np.int64), bins)
    total = squares = 0
    for exponent in np.flatnonzero(bins[:, kernel.COUNT]).tolist():
        limbs = bins[exponent].tolist()
        total += _joined(limbs[kernel.SUM : kernel.SQUARES]) << exponent
        squares += _joined(limbs[kernel.SQUARES :]) << 2 * exponent
    return int(bins[:, kernel.COUNT].sum()), total, squares


def _joined(limbs: list[int]) -> int:
    return sum(limb << place * kernel.LIMB_BITS for place, limb in enumerate(limbs))


def _mean_and_deviation(count: int, total: int, squares: int) -> Standardization:
    if count == 0:
        return Standardization(0.0, 1.0)
    deviation = Fraction(math.isqrt(count * squares - total**2), count << _SCALE)
    return Standardization(float(Fraction(total, count << _SCALE)), float(deviation) or 1.0)
