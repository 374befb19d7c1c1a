"""Builds one set of formulas from several, so that a kernel runs them in a single pass."""

import numpy as np

from sigcli.arrays import Array, Ints
from sigcli.words.identities import Formulas, Terms, concatenate_terms

ONE = 0  # the slot that holds 1


class Composition:
    """Formulas in the making. Each method takes slots, and returns the slots of its results."""

    def __init__(self, inputs: int) -> None:
        self.inputs: Ints = np.arange(1, inputs + 1)
        self._terms: list[Terms] = []
        self._free = inputs + 1

    def sums(self, *terms: tuple[Array | int, Array | int, Array | float]) -> Ints:
        """Elementwise sums of `weight * left * right`, for terms given as (left, right, weight)."""
        count = max(np.size(entry) for term in terms for entry in term)
        targets = self._free + np.arange(count)
        self._terms.append(concatenate_terms((targets, *term) for term in terms))
        self._free += count
        return targets

    def apply(self, formulas: Formulas, *arguments: Ints) -> Ints:
        """Runs formulas that expect the arguments end to end, from slot 1."""
        given = np.concatenate([[ONE], *arguments])
        targets, left, right, weights = formulas.terms
        added = int(max(targets.max(initial=0), formulas.outputs.max())) + 1 - len(given)
        slots = np.concatenate([given, self._free + np.arange(max(added, 0))])
        self._terms.append(Terms(slots[targets], slots[left], slots[right], weights))
        self._free += max(added, 0)
        return slots[formulas.outputs]

    def formulas(self, outputs: Ints) -> Formulas:
        """Leaves out the steps' terms that no output needs."""
        is_needed = np.zeros(self._free, bool)
        is_needed[outputs] = True
        kept = []
        for terms in reversed(self._terms):
            count = -1
            while (is_used := is_needed[terms.targets]).sum() > count:  # A step may read itself.
                is_needed[terms.left[is_used]] = is_needed[terms.right[is_used]] = True
                count = is_used.sum()
            kept.append(tuple(column[is_used] for column in terms))
        return Formulas(concatenate_terms(reversed(kept)), outputs)
