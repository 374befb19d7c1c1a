"""Evaluates sums of products over tiles: Chen's product, the logarithm, shuffle identities."""

from typing import NamedTuple

from sigcli.arrays import Array, Floats, Ints
from sigcli.kernels.native import helper, kernel
from sigcli.kernels.simd import LANES, fma, keep_rolled, load, splat, store
from sigcli.kernels.tiles import LOOKAHEAD, aim_at_rows, prefetch_upcoming, read_tile, write_tile


class Program(NamedTuple):
    """Formulas `tile[target] = sum(weight * tile[left] * tile[right])`, to be run in order."""

    # Indices are unsigned, which spares Numba's test for a negative one.
    formulas: Array  # (formulas, 4): the target; where its terms begin, turn linear, and end
    factors: Array  # (terms, 2): left and right; in a linear term, the right one is 1
    weights: Floats  # (terms,)
    outputs: Ints  # the slots of the result, padded to a multiple of LANES


@helper
def run_program(program: Program, tile: Floats) -> None:
    """Overwrites the rows of `tile` that are the program's targets."""
    for formula in range(len(program.formulas)):
        value, bounds = splat(0.0), program.formulas[formula]
        for term in range(bounds[1], bounds[2]):
            keep_rolled()
            left = load(tile, program.factors[term, 0]) * splat(program.weights[term])
            value = fma(left, load(tile, program.factors[term, 1]), value)
        for term in range(bounds[2], bounds[3]):
            keep_rolled()
            value = fma(load(tile, program.factors[term, 0]), splat(program.weights[term]), value)
        store(tile, bounds[0], value)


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
