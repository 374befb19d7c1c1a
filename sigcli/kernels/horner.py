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
from sigcli.kernels.simd import Vector, fma, keep_rolled, load, splat, store
from sigcli.kernels.tiles import load_eight, store_first

# A visit is a row of this table. It computes COUNT things for one word: if the word's children are
# all leaves, the leaves with letters from FIRST on; otherwise G_r from r = FIRST on. A word's twin
# is its next sibling, if that has leaves with the same letters. Visited together, they share loads.
# A visit to leaves that has a PARENT_SLOT advances the word's parent too, in the same loop. The
# stores of the parent's sums then overlap the leaves' arithmetic.
ACTION, COUNT, FIRST, LETTER, SLOT, NEW_SLOT, PARENT_SUMS, TARGET, TWIN_TARGET = range(9)
PARENT_SLOT, PARENT_LETTER, GRANDPARENT_SUMS, VISIT_FIELDS = range(9, 13)
LEAVES, TWIN_LEAVES, SUMS = range(3)
MOST_LEAVES, MOST_SUMS = 8, 3
LONGEST_STRIP = 40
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


class TreeWord(NamedTuple):
    """A word of an unrolled walk, which needs no table of visits."""

    slot: int
    parent: int  # its slot
    letter: int  # the last
    height: int  # the levels below it in its subtree


Subtree = list[TreeWord]  # depth first, from a one-letter word on


@helper
def fill_root_sums(inverse_factorials: Floats, depth: int, partials: Floats) -> None:
    """The empty word's partial sums, which never change."""
    for r in range(depth):
        for row in range(r * STRIP_ROWS, (r + 1) * STRIP_ROWS):
            keep_rolled()
            store(partials, row, splat(inverse_factorials[r + 1]))


@helper
def advance(visit: Array, inverse_factorials: Floats, strip: Strip, work: Workspace) -> None:
    """Makes one visit: advances some words in `work.tile`, in place, along a strip of increments.

    Overwrites `work.partials`, except for those of `fill_root_sums`, which it needs.
    """
    # Each call with constants becomes a loop of its own, which tests nothing as it runs.
    if visit[ACTION] == TWIN_LEAVES and visit[PARENT_SLOT]:
        _advance_any_leaves(True, True, visit, strip, work)
    elif visit[ACTION] == TWIN_LEAVES:
        _advance_any_leaves(True, False, visit, strip, work)
    elif visit[PARENT_SLOT]:
        _advance_any_leaves(False, True, visit, strip, work)
    elif visit[ACTION] == LEAVES:
        _advance_any_leaves(False, False, visit, strip, work)
    elif visit[FIRST] > 1:
        _advance_any_sums(False, visit[FIRST], visit, inverse_factorials, strip, work)
    elif visit[PARENT_SUMS] > 0:
        _advance_any_sums(False, 1, visit, inverse_factorials, strip, work)
    else:
        _advance_any_sums(True, 1, visit, inverse_factorials, strip, work)


@helper
def _advance_any_leaves(
    has_twin: bool, has_parent: bool, visit: Array, strip: Strip, work: Workspace
) -> None:
    count = visit[COUNT]
    if count == 1:
        _advance_leaves(1, has_twin, has_parent, visit, strip, work)
    elif count == 2:
        _advance_leaves(2, has_twin, has_parent, visit, strip, work)
    elif count == 3:
        _advance_leaves(3, has_twin, has_parent, visit, strip, work)
    elif count == 4:
        _advance_leaves(4, has_twin, has_parent, visit, strip, work)
    elif count == 5:
        _advance_leaves(5, has_twin, has_parent, visit, strip, work)
    elif count == 6:
        _advance_leaves(6, has_twin, has_parent, visit, strip, work)
    elif count == 7:
        _advance_leaves(7, has_twin, has_parent, visit, strip, work)
    else:
        _advance_leaves(8, has_twin, has_parent, visit, strip, work)


@helper
def _advance_leaves(
    count: int, has_twin: bool, has_parent: bool, visit: Array, strip: Strip, work: Workspace
) -> None:
    """Advances a word and `count` of its children, which are leaves in the slots from TARGET on."""
    _, increments, partials, tile = work
    parent, letter, first = visit[PARENT_SUMS] * STRIP_ROWS, visit[LETTER], visit[FIRST]
    value, leaves = load(tile, visit[SLOT]), load_eight(tile, visit[TARGET])
    twin, twin_leaves = load(tile, visit[SLOT] + 1), load_eight(tile, visit[TWIN_TARGET])
    above, parent_letter = visit[GRANDPARENT_SUMS] * STRIP_ROWS, visit[PARENT_LETTER]
    of_parent = load(tile, visit[PARENT_SLOT])
    for i in range(strip.length):
        keep_rolled()
        row, j = i * strip.channels, i + STRIP_ROWS
        if has_parent:
            x, half = load(increments, row + parent_letter), of_parent * splat(0.5)
            first_sum = fma(load(partials, above + j), x, of_parent)
            second_sum = fma(load(partials, above + j + STRIP_ROWS), x, half)
            of_parent = fma(load(partials, above + i), x, of_parent)
            store(partials, parent + i, first_sum)
            store(partials, parent + j, second_sum)
        else:
            first_sum, second_sum = load(partials, parent + i), load(partials, parent + j)
        x, leaf_increments = load(increments, row + letter), load_eight(increments, row + first)
        leaves = _add_products(fma(second_sum, x, value), leaf_increments, leaves)
        value = fma(first_sum, x, value)
        if has_twin:
            x = load(increments, row + letter + 1)
            twin_leaves = _add_products(fma(second_sum, x, twin), leaf_increments, twin_leaves)
            twin = fma(first_sum, x, twin)
    store_first(count, tile, visit[TARGET], leaves)
    store(tile, visit[NEW_SLOT], value)
    if has_twin:
        store_first(count, tile, visit[TWIN_TARGET], twin_leaves)
        store(tile, visit[NEW_SLOT] + 1, twin)
    if has_parent:
        store(tile, visit[PARENT_SLOT], of_parent)


@helper
def _add_products(
    factor: Vector, x: tuple[Vector, ...], sums: tuple[Vector, ...]
) -> tuple[Vector, ...]:
    """The compiler drops those of the eight that are never stored."""
    return (
        fma(factor, x[0], sums[0]), fma(factor, x[1], sums[1]),
        fma(factor, x[2], sums[2]), fma(factor, x[3], sums[3]),
        fma(factor, x[4], sums[4]), fma(factor, x[5], sums[5]),
        fma(factor, x[6], sums[6]), fma(factor, x[7], sums[7]),
    )  # fmt: skip


@helper
def _advance_any_sums(
    is_letter: bool, first: int, visit: Array, constants: Floats, strip: Strip, work: Workspace
) -> None:
    if visit[COUNT] == 0:
        _advance_sums(0, is_letter, first, visit, constants, strip, work)
    elif visit[COUNT] == 1:
        _advance_sums(1, is_letter, first, visit, constants, strip, work)
    elif visit[COUNT] == 2:
        _advance_sums(2, is_letter, first, visit, constants, strip, work)
    else:
        _advance_sums(3, is_letter, first, visit, constants, strip, work)


@helper
def _advance_sums(
    count: int,
    is_letter: bool,
    first: int,
    visit: Array,
    inverse_factorials: Floats,
    strip: Strip,
    work: Workspace,
) -> None:
    """Advances a word, and leaves `count` of its partial sums in the strips from TARGET on.

    Loads and stores limit this loop. If the word `is_letter`, its parent's sums need no load.
    """
    _, increments, partials, tile = work
    parent, letter = visit[PARENT_SUMS] * STRIP_ROWS, visit[LETTER]
    above, own = parent + first * STRIP_ROWS, visit[TARGET] * STRIP_ROWS
    value, a = load(tile, visit[SLOT]), splat(1.0 if first == 1 else inverse_factorials[first])
    b, c = splat(inverse_factorials[first + 1]), splat(inverse_factorials[first + 2])
    d = splat(inverse_factorials[first + 3])
    for i in range(strip.length):
        keep_rolled()
        x, j, k = load(increments, i * strip.channels + letter), i + STRIP_ROWS, i + 2 * STRIP_ROWS
        if count > 0:
            inherited = b if is_letter else load(partials, above + i)
            store(partials, own + i, fma(inherited, x, value * a))
        if count > 1:
            inherited = c if is_letter else load(partials, above + j)
            store(partials, own + j, fma(inherited, x, value * b))
        if count > 2:
            inherited = d if is_letter else load(partials, above + k)
            store(partials, own + k, fma(inherited, x, value * c))
        value = value + x if is_letter else fma(load(partials, parent + i), x, value)
    store(tile, visit[NEW_SLOT], value)
