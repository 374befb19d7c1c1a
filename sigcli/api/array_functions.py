"""Signatures of paths that are already arrays."""

from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sigcli.algebra.signatures import TensorAlgebra, truncated_algebra
from sigcli.arrays import Floats, Ints, cut_by_weight, offsets_of
from sigcli.errors import DataError, UsageError
from sigcli.kernels.simd import LANES
from sigcli.machine import usable_cpus, usable_memory
from sigcli.options.computed import DEEPEST, FeatureSpec
from sigcli.options.declare import options_of
from sigcli.options.run import Run
from sigcli.threads import run_all
from sigcli.words.counting import count_words

_OPTIONS = options_of(FeatureSpec, Run)
_DEPTH = _OPTIONS["depth"]._replace(most=DEEPEST)
_BYTES_PER_WORD = 600  # in the plans and the tiles
_FLOATS_AT_ONCE = 1 << 18
_cpus, _memory = cache(usable_cpus), cache(usable_memory)


class _Paths(NamedTuple):
    points: Floats
    starts: Ints
    lengths: Ints
    is_single: bool


def signature(
    paths: ArrayLike | Sequence[ArrayLike], depth: int, *, threads: int | None = None
) -> Floats:
    """The truncated signatures of piecewise linear paths.

    The coordinate of the word (i, j, ..., k) is the iterated integral of dx_i dx_j ... dx_k, with
    the first letter earliest. Nothing is added to the paths: no time channel and no basepoint.

    Parameters
    ----------
    paths : array_like or list of array_like
        The points of one path, (length, channels); of several, (batch, length, channels); or a
        list of (length, channels) arrays of unequal lengths.
    depth : int
        The length of the longest words, from 1 to 32.
    threads : int, optional
        By default, all usable CPUs. The result does not depend on it.

    Returns
    -------
    numpy.ndarray
        float64, (words,) for one path and (batch, words) for several. There are channels +
        channels**2 + ... + channels**depth words, by length and then in channel order. The leading
        1 is left out.

    Raises
    ------
    SigcliError
        If the paths are malformed or not finite, or the result overflows.

    Examples
    --------
    One to the right and then two up, with the words x, y, xx, xy, yx and yy:

    >>> signature([[0, 0], [1, 0], [1, 2]], 2).tolist()
    [1.0, 2.0, 0.5, 2.0, 0.0, 2.0]
    """
    given = _as_paths(paths)
    algebra = _algebra(given, depth, for_logarithm=False)
    result, is_finite = algebra.signatures_from_points(
        given.points, given.starts, given.lengths, _threads(threads)
    )
    return _checked(result, is_finite, given)


def logsignature(
    paths: ArrayLike | Sequence[ArrayLike],
    depth: int,
    *,
    basis: Literal["words", "brackets", "hall"] = "words",
    threads: int | None = None,
) -> Floats:
    """The truncated log-signatures of piecewise linear paths.

    The tensor logarithm of a signature holds the same information in fewer numbers. Level 1 is the
    total increment, and level 2 the Lévy areas.

    Parameters
    ----------
    paths, depth, threads
        As in `signature`.
    basis : {"words", "brackets", "hall"}
        "words" gives the coefficients of Lyndon words, as pySigLib does; "brackets" the
        coordinates in the Lyndon basis, as iisignature does; "hall" those in esig's Hall basis.

    Returns
    -------
    numpy.ndarray
        float64, (n,) for one path and (batch, n) for several, where n is the number of Lyndon words
        of up to `depth` letters.

    Raises
    ------
    SigcliError
        As in `signature`.

    Examples
    --------
    One to the right and then two up, which with its chord encloses an area of 1:

    >>> logsignature([[0, 0], [1, 0], [1, 2]], 2).tolist()
    [1.0, 2.0, 1.0]
    """
    given = _as_paths(paths)
    algebra = _algebra(given, depth, for_logarithm=True)
    logarithm = algebra.logarithm_program(_OPTIONS["basis"].checked(basis))
    result = np.empty((len(given.starts), logarithm.width))
    all_threads = _threads(threads)
    # In groups, so that the signatures never leave the cache.
    groups = cut_by_weight(np.ones(len(result)), max(_FLOATS_AT_ONCE // algebra.size, LANES), LANES)
    inner_threads = all_threads if len(groups) < 2 * all_threads else 1
    finite = []

    def work(group: tuple[int, int]) -> None:
        rows = np.arange(*group)
        signatures, _ = algebra.signatures_from_points(
            given.points, given.starts[rows], given.lengths[rows], inner_threads
        )
        own = rows - group[0]
        finite.append(logarithm.apply_into(result, rows, signatures, own, signatures[:, :0], own))

    run_all(work, groups, all_threads // inner_threads)
    return _checked(result, all(finite), given)


def _as_paths(paths: ArrayLike | Sequence[ArrayLike]) -> _Paths:
    wanted = (
        "paths must be (length, channels), (batch, length, channels) or a list of (length, "
        "channels)"
    )
    if any(map(np.ma.is_masked, paths if isinstance(paths, list | tuple) else [paths])):
        raise DataError("The paths have masked values. Fill them, or leave those points out.")
    try:
        if isinstance(paths, list | tuple) and paths and np.ndim(paths[0]) == 2:
            points, lengths = np.concatenate(paths), np.fromiter(map(len, paths), np.int64)
            is_single = False
        else:
            array = np.asarray(paths)
            is_single = array.ndim == 2
            count, length, channels = (1, *array.shape) if is_single else array.shape
            points, lengths = array.reshape(count * length, channels), np.full(count, length)
        points = np.require(
            points.astype(np.float64, casting="same_kind", copy=False), requirements=["C", "A"]
        )
    except (ValueError, TypeError) as fault:
        raise UsageError(f"{wanted}, of real numbers: {fault}") from None
    if points.shape[1] == 0 or not lengths.all():
        raise UsageError("Each path needs at least one point and one channel.")
    return _Paths(points, offsets_of(lengths)[:-1], lengths, is_single)


def _algebra(paths: _Paths, depth: int, for_logarithm: bool) -> TensorAlgebra:
    depth, channels = _DEPTH.checked(depth), paths.points.shape[1]
    words = count_words(channels, depth)
    if words * (_BYTES_PER_WORD + 8 * len(paths.starts) * (not for_logarithm)) > _memory():
        raise UsageError(
            f"{channels} channels at depth {depth} give {words:,} words, "
            "too many for this machine's memory."
        )
    return truncated_algebra(channels, depth, for_logarithm)


def _threads(threads: int | None) -> int:
    return _cpus() if threads is None else int(_OPTIONS["threads"].checked(threads))


def _checked(result: Floats, is_finite: bool, paths: _Paths) -> Floats:
    # A path of one point takes no step, so a NaN in it would not reach the result.
    lone_points = paths.points[paths.starts[paths.lengths == 1]]
    if is_finite and np.isfinite(lone_points).all():
        return result[0] if paths.is_single else result
    if not np.isfinite(paths.points).all():
        raise DataError("The paths hold NaN or infinity.")
    raise DataError(
        "The signature overflows to infinity. Scale the paths down, or lower the depth."
    )
