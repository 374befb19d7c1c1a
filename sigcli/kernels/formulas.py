"""Evaluates sums of products over tiles: Chen's product, the logarithm, shuffle identities."""

from typing import NamedTuple

import numpy as np

from sigcli.arrays import Array, Floats, Ints
from sigcli.kernels.native import helper, kernel
from sigcli.kernels.simd import LANES, fma, keep_rolled, load_at, splat, store
from sigcli.kernels.tiles import LOOKAHEAD, aim_at_rows, prefetch_upcoming, read_tile, write_tile


class Program(NamedTuple):
    """Formulas `tile[target] = sum(weight * tile[left] * tile[right])`, to be run in order."""

    # Indices are unsigned, which spares Numba's test for a negative one.
    targets: Array  # (formulas,)
    turns: Array  # (formulas,): where its terms turn linear, so that the right factor is 1
    ends: Array  # (formulas,): where its terms end, and the next formula's begin
    left: Array  # (terms,): positions in the tile, counted in floats
    right: Array
    weights: Floats  # (terms,)
    outputs: Ints  # the slots of the result, padded to a multiple of LANES


@helper
def run_program(program: Program, tile: Floats) -> None:
    """Overwrites the rows of `tile` that are the program's targets."""
    targets, turns, ends, left, right, weights, _ = program
    term, step = np.uint64(0), np.uint64(1)
    for formula in range(len(targets)):
        value, turn, end = splat(0.0), turns[formula], ends[formula]
        while term != turn:
            keep_rolled()
            scaled = load_at(tile, left[term]) * splat(weights[term])
            value, term = fma(scaled, load_at(tile, right[term]), value), term + step
        while term != end:
            keep_rolled()
            value, term = fma(load_at(tile, left[term]), splat(weights[term]), value), term + step
        store(tile, targets[formula], value)


@kernel
def evaluate_rows(
    program: Program,
    left: Floats,
    right: Floats,
    rows: Ints,
    lanes: Ints,
    tile: Floats,
    out: Floats,
) -> int:
    """Runs the program on the tile (1, left[i], right[j]) for each column (i, j, k) of `rows`.

    Writes `out[k]`, which may be one of the two rows read. Returns 1 if all of it is finite.
    """
    finite = True
    store(tile, 0, splat(1.0))
    for first in range(0, rows.shape[1], LANES):
        for side in range(2):
            source = right if side else left
            aim_at_rows(lanes, rows[side], first, source.shape[1])
            read_tile(source, lanes, 0, source.shape[1], 0, tile, 1 + side * left.shape[1])
            prefetch_upcoming(source, lanes, 0, min(source.shape[1], LOOKAHEAD))
        run_program(program, tile)
        aim_at_rows(lanes, rows[2], first, out.shape[1])
        finite &= write_tile(tile, program.outputs, lanes, out)
    return finite
