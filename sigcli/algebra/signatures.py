"""The truncated tensor algebra over one set of words: signatures and the operations on them."""

import threading
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from sigcli.algebra.programs import RowProgram
from sigcli.algebra.routes import Routes, in_order
from sigcli.arrays import Floats, Ints, cut_by_weight, offsets_of, owners, ranks
from sigcli.kernels.integrate import PathTable
from sigcli.kernels.simd import LANES
from sigcli.words import identities
from sigcli.words.brackets import logarithm_in
from sigcli.words.composition import Composition
from sigcli.words.groups import Alphabets, words_within
from sigcli.words.lyndon import logarithm_support
from sigcli.words.wordset import Word, WordSet

SHORTEST_SPLIT = 4096  # increments from which a path is integrated in chunks
_CHUNK_FLOATS = 4_000_000  # held at once for split paths


class TensorAlgebra:
    """Computes, multiplies and takes logarithms of signatures, restricted to `words`.

    A signature is a row of `size` floats: the iterated integral S(w) for each non-empty word w,
    level by level. Level 0 is always 1 and is left out, so a row of zeros is the identity. A path's
    result depends on its own increments alone, never on its neighbours or the thread count.

    `can_derive` says that `words` allows `identities.shuffle_derivation`. `can_multiply` says that
    it holds its words' suffixes as well as their prefixes, as Chen's identity needs. `is_guarded`
    keeps words exact that are 0 or small by the order of the moves; a logarithm needs no guard.
    """

    def __init__(
        self,
        words: WordSet,
        *,
        can_derive: bool,
        can_multiply: bool = True,
        is_guarded: bool = True,
    ) -> None:
        self.words = words
        self.size = words.size
        self.routes_with = partial(Routes, words, can_derive, is_guarded)  # takes an `Ending`
        self._integrate = self.routes_with(None).integrate
        # One channel's signature is powers of its total increment, which products would blur.
        self._can_split = can_multiply and words.channels > 1
        self._programs: dict[str, RowProgram] = {}
        self._building = threading.Lock()

    def signatures_from_increments(
        self, increments: Floats, starts: Ints, counts: Ints, threads: int = 1
    ) -> Floats:
        """Returns the signatures of the paths `increments[start : start + count]`: (paths, words).

        `increments` is (pieces, degree * channels). A row is one increment of a piecewise linear
        path, or the increments of a Bezier piece's control polygon side by side.
        """
        return self._signatures(increments, False, starts, counts, threads)[0]

    def signatures_from_points(
        self, points: Floats, starts: Ints, counts: Ints, threads: int
    ) -> tuple[Floats, bool]:
        """Returns the signatures of piecewise linear paths, and whether all of them are finite.

        `points` is (points, channels), and a path goes through `points[start : start + count]`.
        """
        if self.words.depth == 1 or self.words.channels == 1:  # Only the total increment counts.
            with np.errstate(all="ignore"):
                total_increments = points[starts + counts - 1] - points[starts]
            return self._signatures(
                total_increments, False, np.arange(len(starts)), np.ones_like(starts), threads
            )
        return self._signatures(points, True, starts, counts - 1, threads)

    def chen_product(self, first: Floats, second: Floats) -> Floats:
        """Multiplies two arrays (paths, words) in the tensor algebra, row by row.

        By Chen's identity, that gives the signature of the first path followed by the second.
        """
        return self.product_program.apply(first, second)

    def scale_channels(self, signatures: Floats, factors: Floats) -> Floats:
        """The signatures after each channel is multiplied by `factors[path, channel]`."""
        return self._program("scaling", identities.channel_scaling).apply(signatures, factors)

    @property
    def product_program(self) -> RowProgram:
        return self._program("product", identities.chen_product)

    @property
    def enclosing_program(self) -> RowProgram:
        """Maps the signatures A and C, side by side, and B to the product A B C."""
        return self._program("enclosing", _enclosing_product)

    def logarithm_program(self, basis: str) -> RowProgram:
        """Maps signatures to log-signatures: see `brackets.logarithm_in`."""
        return self._program(f"logarithm in {basis}", partial(logarithm_in, basis))

    def _program(self, name: str, formulas: Callable[[WordSet], identities.Formulas]) -> RowProgram:
        with self._building:
            if name not in self._programs:
                self._programs[name] = RowProgram.of(formulas(self.words))
            return self._programs[name]

    def _signatures(
        self, source: Floats, are_points: bool, starts: Ints, counts: Ints, threads: int
    ) -> tuple[Floats, bool]:
        out = np.empty((len(starts), self.size))
        paths = in_order(starts, counts)
        if not self._can_split or counts.max(initial=0) < SHORTEST_SPLIT:
            return out, self._integrate(source, are_points, paths, out, threads)
        is_long = counts >= SHORTEST_SPLIT
        finite = self._integrate(source, are_points, paths.select(~is_long), out, threads)
        long = paths.select(is_long)
        for group in cut_by_weight(_chunk_counts(long.counts), _CHUNK_FLOATS / self.size):
            some = long.select(slice(*group))
            out[some.rows] = joined = self._split_and_join(source, are_points, some, threads)
            finite &= bool(np.isfinite(joined).all())
        return out, finite

    def _split_and_join(
        self, source: Floats, are_points: bool, paths: PathTable, threads: int
    ) -> Floats:
        """Integrates each path in chunks, and joins them in pairs by Chen's identity.

        That way even one long path fills the lanes and the threads.
        """
        chunk_counts = _chunk_counts(paths.counts)
        path, rank = owners(chunk_counts), ranks(chunk_counts)
        begins, ends = (paths.counts[path] * (rank + edge) // chunk_counts[path] for edge in (0, 1))
        chunks = in_order(paths.starts[path] + begins, ends - begins)
        of_chunks = np.empty((len(path), self.size))
        self._integrate(source, are_points, chunks, of_chunks, threads)
        left, right = _pairs_to_join(rank, chunk_counts[path])
        self.product_program.apply_into(of_chunks, left, of_chunks, left, of_chunks, right)
        return of_chunks[offsets_of(chunk_counts)[:-1]]


def _enclosing_product(words: WordSet) -> identities.Formulas:
    composed, product = Composition(3 * words.size), identities.chen_product(words)
    first, last, middle = np.split(composed.inputs, 3)
    return composed.formulas(composed.apply(product, composed.apply(product, first, middle), last))


def _pairs_to_join(rank: Ints, count: Ints) -> tuple[Ints, Ints]:
    """The left and right chunk of each product, given each chunk's rank among `count` of its path.

    A round reads the results of the last, so each is filled to whole tiles by repeating a pair.
    """
    lefts, rights = [], []
    for reach in 2 ** np.arange(int(count.max()).bit_length() - 1):
        left = np.flatnonzero((rank % (2 * reach) == 0) & (reach < count))
        lefts.append(left.take(np.arange(len(left) + -len(left) % LANES), mode="clip"))
        rights.append(lefts[-1] + reach)
    return np.concatenate(lefts), np.concatenate(rights)


def _chunk_counts(lengths: Ints) -> Ints:
    """Gives 8 chunks at SHORTEST_SPLIT increments, doubling with each fourfold length up to 256."""
    return 8 << np.searchsorted(SHORTEST_SPLIT * 4 ** np.arange(1, 6), lengths, "right")


@lru_cache(maxsize=8)
def truncated_algebra(
    channels: int, depth: int, for_logarithm: bool = False, is_direct: bool = False
) -> TensorAlgebra:
    """The tensor algebra up to level `depth`, or just the words that its logarithm reads."""
    words = WordSet.complete(channels, depth)
    words = logarithm_support(words) if for_logarithm else words
    return TensorAlgebra(words, can_derive=not is_direct, is_guarded=not for_logarithm)


def algebra_of_alphabets(
    channels: int, alphabets: Alphabets, depth: int, for_logarithm: bool
) -> TensorAlgebra:
    """The same, on the words whose letters all lie in one of the alphabets."""
    words = words_within(channels, alphabets, depth)
    return TensorAlgebra(logarithm_support(words) if for_logarithm else words, can_derive=False)


def algebra_of_words(channels: int, words: tuple[Word, ...], can_multiply: bool) -> TensorAlgebra:
    """The algebra on `words` and their prefixes; with `can_multiply`, on all their factors."""
    closure = WordSet.of_factors if can_multiply else WordSet.of_prefixes
    return TensorAlgebra(closure(channels, words), can_derive=False, can_multiply=can_multiply)
