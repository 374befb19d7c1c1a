"""Signatures of many overlapping stretches of the same paths."""

import numpy as np

from sigcli.algebra.signatures import TensorAlgebra
from sigcli.arrays import Floats, Ints, cut_by_weight, owners, ranks, spans

_PATH_SHIFT = 40  # A leaf's number is (path << 40) + its place in the path.
_REMEMBERED_FLOATS = 4_000_000


class SegmentTree:
    """A binary tree over each path, whose leaves hold `leaf` steps.

    A stretch is a few loose steps at each end and whole nodes between them. Neighbouring stretches
    share all but their lowest nodes, so one costs about two products, however long it is. Nothing
    is divided out, so nothing drifts, and a result depends on its own steps alone.
    """

    def __init__(
        self,
        algebra: TensorAlgebra,
        steps: Floats,
        starts: Ints,
        counts: Ints,
        leaf: int,
        longest: int,
        threads: int,
    ) -> None:
        self._algebra, self._steps, self._starts, self._leaf = algebra, steps, starts, leaf
        self._remembered: dict[int, tuple[Ints, Floats]] = {}
        leaves = counts // leaf
        # Low nodes are made on demand, in the same way. Keep as many levels as memory allows.
        too_many = int(2 * leaves.sum() * algebra.size // _REMEMBERED_FLOATS)
        lowest = min(too_many.bit_length(), (int(leaves.max()).bit_length() + 1) // 2 + 3)
        for level in range(lowest, (longest // leaf).bit_length()):
            nodes = (owners(leaves >> level) << (_PATH_SHIFT - level)) + ranks(leaves >> level)
            rows = np.empty((len(nodes), algebra.size))
            cost = algebra.size << (level if level == lowest else 1)
            for first, last in cut_by_weight(np.full(len(nodes), cost), _REMEMBERED_FLOATS / 4):
                rows[first:last] = self._made(level, nodes[first:last], threads)
            self._remembered[level] = (nodes, rows)

    def signatures(self, paths: Ints, begins: Ints, ends: Ints) -> Floats:
        """Of the steps from `begins` to `ends`, counted within each of `paths`."""
        first_leaf, end_leaf = -(-begins // self._leaf), ends // self._leaf
        has_leaves = first_leaf < end_leaf
        head_ends = np.where(has_leaves, first_leaf * self._leaf, ends)
        out = self._algebra.signatures_from_increments(
            self._steps, self._starts[paths] + begins, head_ends - begins
        )
        if len(rows := np.flatnonzero(has_leaves)):
            base = paths[rows] << _PATH_SHIFT
            middles, middle = self._runs(0, base + first_leaf[rows], base + end_leaf[rows])
            tail_begins = end_leaf[rows] * self._leaf
            tails = self._algebra.signatures_from_increments(
                self._steps, self._starts[paths[rows]] + tail_begins, ends[rows] - tail_begins
            )
            self._algebra.product_program.apply_into(out, rows, out, rows, middles, middle)
            self._algebra.product_program.apply_into(
                out, rows, out, rows, tails, np.arange(len(rows))
            )
        return out

    def _runs(self, level: int, begins: Ints, ends: Ints) -> tuple[Floats, Ints]:
        """The products of runs of nodes: the distinct results, and which of them each run has."""
        is_new = (np.diff(begins, prepend=-1) != 0) | (np.diff(ends, prepend=-1) != 0)
        begins, ends = begins[is_new], ends[is_new]
        out = np.zeros((len(begins), self._algebra.size))
        inner_begins, inner_ends = (begins + 1) >> 1, ends >> 1
        if len(rows := np.flatnonzero(inner_begins < inner_ends)):
            inner, which = self._runs(level + 1, inner_begins[rows], inner_ends[rows])
            out[rows] = inner[which]
        if len(rows := np.flatnonzero(begins & 1)):
            self._algebra.product_program.apply_into(
                out, rows, *self._nodes(level, begins[rows]), out, rows
            )
        if len(rows := np.flatnonzero(ends & 1)):
            self._algebra.product_program.apply_into(
                out, rows, out, rows, *self._nodes(level, ends[rows] - 1)
            )
        return out, np.cumsum(is_new) - 1

    def _nodes(self, level: int, nodes: Ints, threads: int = 1) -> tuple[Floats, Ints]:
        """Some signatures, and which of them each node has."""
        if level in self._remembered:
            known, rows = self._remembered[level]
            return rows, np.searchsorted(known, nodes)
        distinct, which = np.unique(nodes, return_inverse=True)
        return self._made(level, distinct, threads), which

    def _made(self, level: int, nodes: Ints, threads: int) -> Floats:
        if level == 0:
            starts = self._starts[nodes >> _PATH_SHIFT] + nodes % (1 << _PATH_SHIFT) * self._leaf
            return self._algebra.signatures_from_increments(
                self._steps, starts, np.full(len(nodes), self._leaf), threads
            )
        halves, which = self._nodes(level - 1, spans(2 * nodes, np.full(len(nodes), 2)), threads)
        out = np.empty((len(nodes), self._algebra.size))
        self._algebra.product_program.apply_into(
            out, np.arange(len(nodes)), halves, which[0::2], halves, which[1::2]
        )
        return out
