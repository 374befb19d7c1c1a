"""Packs formulas for the kernels, and runs them on rows."""

import threading
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from sigcli.arrays import Floats, Ints
from sigcli.kernels.formulas import Program, evaluate_rows
from sigcli.kernels.simd import LANES
from sigcli.words.identities import Formulas

_CACHE_LINE = 64
_per_thread = threading.local()


class RowProgram(NamedTuple):
    """A polynomial map of one or two rows of floats, such as the Chen product or the logarithm.

    Its formulas read 1 in slot 0, then the left row, then the right row.
    """

    program: Program
    width: int  # floats in a row of the result
    slots: int  # rows of the tile that it runs on

    @classmethod
    def of(cls, formulas: Formulas) -> Self:
        """Groups the terms by target, in the rising order in which the kernel evaluates them.

        A target's linear terms, in which a factor is 1, come last.
        """
        targets, left, right, weights = formulas.terms
        left, right = np.where(left == 0, right, left), np.where(left == 0, 0, right)
        order = np.argsort(keys := 2 * targets + (right == 0), kind="stable")
        targets, left, right, weights = (part[order] for part in (targets, left, right, weights))
        distinct = targets[np.flatnonzero(np.diff(targets, append=-1))]
        turns, ends = np.searchsorted(keys[order], [2 * distinct + 1, 2 * distinct + 2])
        program = Program(
            distinct.astype(np.uint32),
            turns.astype(np.uint64),
            ends.astype(np.uint64),
            (left * LANES).astype(np.uint32),
            (right * LANES).astype(np.uint32),
            weights,
            np.pad(formulas.outputs, (0, -len(formulas.outputs) % LANES)),
        )
        highest = max(targets.max(initial=0), formulas.outputs.max())
        return cls(program, len(formulas.outputs), int(highest) + 1 + LANES)

    def apply(self, left: Floats, right: Floats | None = None) -> Floats:
        """Maps each row of `left`, with the same row of `right`, to a result: (rows, width)."""
        out = np.empty((len(left), self.width))
        rows = np.arange(len(left))
        self.apply_into(out, rows, left, rows, left[:, :0] if right is None else right, rows)
        return out

    def apply_into(
        self,
        out: Floats,
        rows: Ints,
        left: Floats,
        left_rows: Ints,
        right: Floats,
        right_rows: Ints,
    ) -> bool:
        """Overwrites `out[rows]` with the results for `left[left_rows]` and `right[right_rows]`.

        Rows are done LANES at a time, and a result may replace a row that it reads. Returns whether
        all results are finite.
        """
        (tile,) = scratch_tiles(max(self.slots, 1 + left.shape[1] + right.shape[1] + LANES))
        left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
        chosen = np.stack([left_rows, right_rows, rows])
        return bool(evaluate_rows(self.program, left, right, chosen, lane_table(), tile, out))


def lane_table() -> Ints:
    """Room for each lane's BEGIN, END and UPCOMING positions: see `kernels.tiles`."""
    return np.empty((3, LANES), np.int64)


def scratch_tiles(*heights: int) -> Iterator[Floats]:
    """Yields a tile (height, LANES) for each height, aligned to a cache line and not cleared.

    The next call on the same thread reuses their memory.
    """
    needed = (sum(heights) + 1) * LANES
    memory = getattr(_per_thread, "memory", None)
    if memory is None or len(memory) < needed:
        memory = _per_thread.memory = np.zeros(needed)
    start = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    for height in heights:
        yield memory[start : start + height * LANES].reshape(height, LANES)
        start += height * LANES
