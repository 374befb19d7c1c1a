"""Advances signatures along a polynomial piece, exactly.

On a piece of degree k, the coordinate of a word of length n is a polynomial of degree n k, and
S(v a) is the integral of S(v) dx_a. In the Bernstein basis, which is well conditioned at any
degree, a product is a weighted convolution and an integral is a running sum.
"""

from sigcli.arrays import Array, Floats
from sigcli.kernels.horner import Workspace
from sigcli.kernels.native import helper
from sigcli.kernels.simd import fma, keep_rolled, load, splat, store

# A visit is a row of this table, for one word. Words of one length share their coefficients'
# rows and their weights: PARENT and OWN say where the coefficients begin.
LETTER, SLOT, PARENT, OWN, WEIGHTS = range(5)


@helper
def advance_curved(
    visits: Array, weights: Floats, degree: int, channels: int, work: Workspace
) -> None:
    """Advances the signatures in `work.tile`, in place, along one Bezier piece.

    `work.increments` holds its control polygon's increments, as (degree * channels, LANES).
    Overwrites `work.partials` with Bernstein coefficients.
    """
    _, increments, coefficients, tile = work
    store(coefficients, 0, splat(1.0))
    for index in range(len(visits)):
        visit = visits[index]
        parent, own, weight = visit[PARENT], visit[OWN], visit[WEIGHTS]
        inherited = own - parent
        start = load(tile, visit[SLOT])
        store(coefficients, own, start)
        gain = splat(0.0)
        for m in range(inherited + degree - 1):
            term = splat(0.0)
            for j in range(max(0, m - inherited + 1), min(degree, m + 1)):
                keep_rolled()
                increment = load(increments, j * channels + visit[LETTER]) * splat(weights[weight])
                term = fma(load(coefficients, parent + m - j), increment, term)
                weight += 1
            gain = gain + term
            store(coefficients, own + m + 1, start + gain)
        store(tile, visit[SLOT], start + gain)
