"""Advances signatures along straight increments, by Horner's scheme.

By Chen's identity, an increment x multiplies the signature S by the tensor exponential exp(x). It
changes the coordinate of the word w = v a, and hands on to longer words the partial sums

    G_r(w) = S(w) / r! + G_{r+1}(v) x_a,    G_r(empty word) = 1 / r!.

G_0(w) is the new S(w), and a descendant r letters longer needs G_r(w). The word tree is walked
depth first, and each visit covers a strip of consecutive increments, so S(w) stays in a register.
"""

from typing import NamedTuple

from sigcli.arrays import Array, Floats, Ints
from sigcli.kernels.native import helper
from sigcli.kernels.simd import fma, keep_rolled, load, splat, store
from sigcli.kernels.tiles import store_first

# A visit is a row of this table. It computes COUNT things for one word: if the word's children are
# all leaves, the leaves with letters from FIRST on; otherwise G_r from r = FIRST on.
ACTION, COUNT, FIRST, LETTER, SLOT, NEW_SLOT, PARENT_SUMS, TARGET = VISIT_FIELDS = range(8)
LEAVES, SUMS = range(2)
MOST_LEAVES, MOST_SUMS = 8, 3
LONGEST_STRIP = 48
STRIP_ROWS = LONGEST_STRIP + 1  # An odd stride spreads the strips over the cache's sets.


class Workspace(NamedTuple):
    """The scratch memory of one thread. The arrays of floats are tiles, of shape (rows, LANES)."""

    lanes: Ints  # where each lane reads or writes: see `tiles`
    increments: Floats  # a strip: a row for each channel of each increment
    partials: Floats  # STRIP_ROWS rows for each G_r of each word on the way from the root
    tile: Floats  # the signatures: a row for each word


class Strip(NamedTuple):
    """The shape of the consecutive increments in `Workspace.increments`."""

    length: int
    channels: int


@helper
def advance(visits: Array, inverse_factorials: Floats, strip: Strip, work: Workspace) -> None:
    """Advances the signatures in `work.tile`, in place, along a strip of increments.

    Overwrites `work.partials`, except for the empty word's, which the caller must have filled.
    """
    for index in range(len(visits)):
        visit = visits[index]
        count = visit[COUNT]
        # Each call with a constant becomes a loop of its own, which tests nothing as it runs.
        if visit[ACTION] == SUMS:
            if count <= 1:
                _advance_sums(1, visit, inverse_factorials, strip, work)
            elif count == 2:
                _advance_sums(2, visit, inverse_factorials, strip, work)
            else:
                _advance_sums(3, visit, inverse_factorials, strip, work)
        elif count == 1:
            _advance_leaves(1, visit, strip, work)
        elif count == 2:
            _advance_leaves(2, visit, strip, work)
        elif count == 3:
            _advance_leaves(3, visit, strip, work)
        elif count == 4:
            _advance_leaves(4, visit, strip, work)
        elif count == 5:
            _advance_leaves(5, visit, strip, work)
        elif count == 6:
            _advance_leaves(6, visit, strip, work)
        elif count == 7:
            _advance_leaves(7, visit, strip, work)
        else:
            _advance_leaves(8, visit, strip, work)


@helper
def _advance_leaves(count: int, visit: Array, strip: Strip, work: Workspace) -> None:
    """Advances a word and `count` of its children, which are leaves in the slots from TARGET on."""
    _, increments, partials, tile = work
    parent, letter = visit[PARENT_SUMS] * STRIP_ROWS, visit[LETTER]
    first, slot = visit[FIRST], visit[TARGET]
    value = load(tile, visit[SLOT])
    a, b, c = load(tile, slot), load(tile, slot + 1), load(tile, slot + 2)
    d, e, f = load(tile, slot + 3), load(tile, slot + 4), load(tile, slot + 5)
    g, h = load(tile, slot + 6), load(tile, slot + 7)
    for i in range(strip.length):
        keep_rolled()
        x = load(increments, i * strip.channels + letter)
        partial = fma(load(partials, parent + STRIP_ROWS + i), x, value)
        value = fma(load(partials, parent + i), x, value)
        at = i * strip.channels + first
        a = fma(partial, load(increments, at), a)
        b = fma(partial, load(increments, at + 1), b) if count > 1 else b
        c = fma(partial, load(increments, at + 2), c) if count > 2 else c
        d = fma(partial, load(increments, at + 3), d) if count > 3 else d
        e = fma(partial, load(increments, at + 4), e) if count > 4 else e
        f = fma(partial, load(increments, at + 5), f) if count > 5 else f
        g = fma(partial, load(increments, at + 6), g) if count > 6 else g
        h = fma(partial, load(increments, at + 7), h) if count > 7 else h
    store_first(count, tile, slot, (a, b, c, d, e, f, g, h))
    store(tile, visit[NEW_SLOT], value)


@helper
def _advance_sums(
    count: int, visit: Array, inverse_factorials: Floats, strip: Strip, work: Workspace
) -> None:
    """Advances a word, and leaves `count` of its partial sums in the strips from TARGET on."""
    _, increments, partials, tile = work
    parent, letter, first = visit[PARENT_SUMS] * STRIP_ROWS, visit[LETTER], visit[FIRST]
    above, own = parent + first * STRIP_ROWS, visit[TARGET] * STRIP_ROWS
    value = load(tile, visit[SLOT])
    a, b = splat(inverse_factorials[first]), splat(inverse_factorials[first + 1])
    c = splat(inverse_factorials[first + 2])
    for i in range(strip.length):
        keep_rolled()
        x = load(increments, i * strip.channels + letter)
        store(partials, own + i, fma(load(partials, above + i), x, value * a))
        if count > 1:
            at = STRIP_ROWS + i
            store(partials, own + at, fma(load(partials, above + at), x, value * b))
        if count > 2:
            at = 2 * STRIP_ROWS + i
            store(partials, own + at, fma(load(partials, above + at), x, value * c))
        value = fma(load(partials, parent + i), x, value)
    store(tile, visit[NEW_SLOT], value)
