"""Chooses each path's route to its signature.

One route integrates every word. The other integrates some, and derives the rest once per path by
the shuffle product, which pays on all but short paths. Where that would cancel away small words, as
`kernels.cancellation` tells, a path takes the first route after all.
"""

import threading
from functools import partial

import numpy as np

from sigcli.algebra.integrator import Ending, Integrator
from sigcli.arrays import Floats, Ints
from sigcli.kernels.integrate import PathTable
from sigcli.kernels.simd import LANES
from sigcli.kernels.sliding import WindowGrid
from sigcli.words.wordset import WordSet

DEEPEST_DERIVED = 12
_NEVER = 2**62  # more increments than any path has
_FULL_ENOUGH = 0.6  # the share of busy lanes from which sliding pays


def fewest_steps_to_derive(words: WordSet) -> int:
    """From this many increments on, integrating fewer words saves more than deriving costs."""
    if words.channels == 1:  # Powers of the total increment, which Horner's scheme would blur.
        return 0
    return 6 if words.depth <= 6 else 16 if words.depth <= DEEPEST_DERIVED else _NEVER


def in_order(starts: Ints, counts: Ints) -> PathTable:
    """Paths whose results go to the rows 0, 1, 2..."""
    starts, counts = (np.ascontiguousarray(column, np.int64) for column in (starts, counts))
    return PathTable(starts, counts, np.arange(len(starts)))


class Routes:
    """Sends each path along the route that is quicker for its length.

    `can_derive` and `is_guarded` are as in `TensorAlgebra`. With an `ending`, the results are its.
    """

    def __init__(
        self, words: WordSet, can_derive: bool, is_guarded: bool, ending: Ending | None = None
    ) -> None:
        self._words, self._ending = words, ending
        self._is_guarded = is_guarded and words.channels > 1 and words.depth > 1
        self._fewest_to_derive = fewest_steps_to_derive(words) if can_derive else _NEVER
        self._integrators: dict[tuple[int, bool], Integrator] = {}
        self._building = threading.Lock()

    def integrate(
        self, source: Floats, are_points: bool, paths: PathTable, out: Floats, threads: int
    ) -> bool:
        """As `Integrator.integrate`."""
        degree = source.shape[1] // self._words.channels
        fewest = -(-self._fewest_to_derive // degree**2)
        if len(paths.rows) and paths.counts.min() >= fewest:
            return self._integrator(degree, True).integrate(source, are_points, paths, out, threads)
        derives = paths.counts >= fewest
        finite = True
        for route, chosen in ((True, derives), (False, ~derives)):
            if chosen.any():
                share = paths if chosen.all() else paths.select(chosen)
                integrator = self._integrator(degree, route)
                finite &= integrator.integrate(source, are_points, share, out, threads)
        return finite

    def over_windows(
        self, increments: Floats, paths: PathTable, grid: WindowGrid, out: Floats
    ) -> bool:
        """Does as `integrate_sliding`, with each window on the route that `integrate` would choose.

        Returns False if `out` is of no use: sliding would not work or pay, or something overflowed.
        """
        paths = paths.select(np.argsort(-paths.counts, kind="stable"))
        if paths.counts.sum() < _FULL_ENOUGH * LANES * paths.counts[::LANES].sum():
            return False
        fewest, shares = self._fewest_to_derive, []
        if min(2 * grid.reach, paths.counts[0]) >= fewest:
            shares.append((self._integrator(1, True), grid._replace(fewest=fewest)))
        if min(grid.reach, paths.counts[-1]) < fewest:
            shares.append((self._integrator(1, False), grid._replace(most=fewest - 1)))
        if not all(integrator.prepare_to_slide(len(out), own) for integrator, own in shares):
            return False
        return all(integrator.slide(increments, paths, own, out) for integrator, own in shares)

    def _integrator(self, degree: int, derives: bool) -> Integrator:
        direct = partial(self._integrator, degree, False) if derives and self._is_guarded else None
        with self._building:
            if (degree, derives) not in self._integrators:
                built = Integrator(self._words, degree, derives, direct, self._ending)
                self._integrators[degree, derives] = built
            return self._integrators[degree, derives]
