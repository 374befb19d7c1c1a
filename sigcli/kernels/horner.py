"""Advances signatures along straight steps, by Horner's scheme.

A step x changes the coordinate of the word w = v a, and hands on to longer words the partial sums

    G_r(w) = S(w) / r! + G_{r+1}(v) x_a,    G_r(empty word) = 1 / r!.

G_0(w) is the new S(w), and a descendant r letters longer needs G_r(w). The word tree is walked
depth first, and each visit covers a block of steps, so S(w) stays in a register.
"""

from typing import NamedTuple

from sigcli.arrays import Array, Floats, Ints
from sigcli.kernels.native import helper
from sigcli.kernels.simd import fma, keep_rolled, load, splat, store
from sigcli.kernels.tiles import store_first

# A visit is a row of this table. It computes COUNT things for one word: if the word's children are
# all leaves, the leaves with letters from FIRST on; otherwise G_r from r = FIRST on.
KIND, COUNT, FIRST, LETTER, SLOT, NEW_SLOT, PARENT_SUMS, TARGET = VISIT_FIELDS = range(8)
LEAVES, SUMS = range(2)
MOST_LEAVES, MOST_SUMS = 8, 3
LONGEST_BLOCK = 48
BLOCK_ROWS = LONGEST_BLOCK + 1  # An odd stride spreads the blocks over the cache's sets.


class Workspace(NamedTuple):
    lanes: Ints  # see `tiles`
    steps: Floats  # a block of steps: a row for each channel of each step
    partials: Floats  # a block of rows for each G_r of each word on the way from the root
    tile: Floats  # the signatures: a row for each word


class Block(NamedTuple):
    steps: int
    channels: int


@helper
def advance(visits: Array, inverse_factorials: Floats, block: Block, work: Workspace) -> None:
    """Moves the signatures in the tile over a block of steps."""
    for index in range(len(visits)):
        visit = visits[index]
        count = visit[COUNT]
        # Each call with a constant becomes a loop of its own, which tests nothing as it runs.
        if visit[KIND] == SUMS:
            if count <= 1:
                _sums(1, visit, inverse_factorials, block, work)
            elif count == 2:
                _sums(2, visit, inverse_factorials, block, work)
            else:
                _sums(3, visit, inverse_factorials, block, work)
        elif count == 1:
            _leaves(1, visit, block, work)
        elif count == 2:
            _leaves(2, visit, block, work)
        elif count == 3:
            _leaves(3, visit, block, work)
        elif count == 4:
            _leaves(4, visit, block, work)
        elif count == 5:
            _leaves(5, visit, block, work)
        elif count == 6:
            _leaves(6, visit, block, work)
        elif count == 7:
            _leaves(7, visit, block, work)
        else:
            _leaves(8, visit, block, work)


@helper
def _leaves(count: int, visit: Array, block: Block, work: Workspace) -> None:
    """Advances a word and `count` of its children, which are leaves in the slots from TARGET on."""
    _, steps, partials, tile = work
    parent, letter = visit[PARENT_SUMS] * BLOCK_ROWS, visit[LETTER]
    first, slot = visit[FIRST], visit[TARGET]
    value = load(tile, visit[SLOT])
    a, b, c = load(tile, slot), load(tile, slot + 1), load(tile, slot + 2)
    d, e, f = load(tile, slot + 3), load(tile, slot + 4), load(tile, slot + 5)
    g, h = load(tile, slot + 6), load(tile, slot + 7)
    for step in range(block.steps):
        keep_rolled()
        x = load(steps, step * block.channels + letter)
        partial = fma(load(partials, parent + BLOCK_ROWS + step), x, value)
        value = fma(load(partials, parent + step), x, value)
        at = step * block.channels + first
        a = fma(partial, load(steps, at), a)
        b = fma(partial, load(steps, at + 1), b) if count > 1 else b
        c = fma(partial, load(steps, at + 2), c) if count > 2 else c
        d = fma(partial, load(steps, at + 3), d) if count > 3 else d
        e = fma(partial, load(steps, at + 4), e) if count > 4 else e
        f = fma(partial, load(steps, at + 5), f) if count > 5 else f
        g = fma(partial, load(steps, at + 6), g) if count > 6 else g
        h = fma(partial, load(steps, at + 7), h) if count > 7 else h
    store_first(count, tile, slot, (a, b, c, d, e, f, g, h))
    store(tile, visit[NEW_SLOT], value)


@helper
def _sums(
    count: int, visit: Array, inverse_factorials: Floats, block: Block, work: Workspace
) -> None:
    """Advances a word, and leaves `count` of its partial sums in the blocks from TARGET on."""
    _, steps, partials, tile = work
    parent, letter, first = visit[PARENT_SUMS] * BLOCK_ROWS, visit[LETTER], visit[FIRST]
    above, own = parent + first * BLOCK_ROWS, visit[TARGET] * BLOCK_ROWS
    value = load(tile, visit[SLOT])
    a, b = splat(inverse_factorials[first]), splat(inverse_factorials[first + 1])
    c = splat(inverse_factorials[first + 2])
    for step in range(block.steps):
        keep_rolled()
        x = load(steps, step * block.channels + letter)
        store(partials, own + step, fma(load(partials, above + step), x, value * a))
        if count > 1:
            at = BLOCK_ROWS + step
            store(partials, own + at, fma(load(partials, above + at), x, value * b))
        if count > 2:
            at = 2 * BLOCK_ROWS + step
            store(partials, own + at, fma(load(partials, above + at), x, value * c))
        value = fma(load(partials, parent + step), x, value)
    store(tile, visit[NEW_SLOT], value)
