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
        """All the steps so far, simplified."""
        formulas = Formulas(concatenate_terms(self._terms), outputs)
        return pruned(_with_multiples_inlined(pruned(formulas)))


def pruned(formulas: Formulas) -> Formulas:
    """Leaves out the terms that no output needs."""
    terms, is_needed = formulas.terms, np.zeros(_slot_count(formulas), bool)
    is_needed[formulas.outputs] = True
    is_used = np.zeros(len(terms.targets), bool)
    while (is_new := is_needed[terms.targets] & ~is_used).any():
        is_needed[terms.left[is_new]] = is_needed[terms.right[is_new]] = True
        is_used |= is_new
    return Formulas(Terms(*(column[is_used] for column in terms)), formulas.outputs)


def _with_multiples_inlined(formulas: Formulas) -> Formulas:
    """Where a slot is just a multiple of another, its readers read that other one."""
    (targets, left, right, weights), outputs = formulas
    sources, factors = np.arange(_slot_count(formulas)), np.ones(_slot_count(formulas))
    is_multiple = (np.bincount(targets)[targets] == 1) & ((left == ONE) | (right == ONE))
    sources[targets[is_multiple]] = np.maximum(left, right)[is_multiple]
    factors[targets[is_multiple]] = weights[is_multiple]
    while (sources[sources] != sources).any():  # A multiple of a multiple.
        sources, factors = sources[sources], factors * factors[sources]
    terms = Terms(targets, sources[left], sources[right], weights * factors[left] * factors[right])
    return Formulas(terms, np.where(factors[outputs] == 1, sources[outputs], outputs))


def _slot_count(formulas: Formulas) -> int:
    return 1 + max(int(slots.max(initial=0)) for slots in (*formulas.terms[:3], formulas.outputs))
