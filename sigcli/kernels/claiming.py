"""Shares paths among threads that each make one call of a kernel, and so never wait for the GIL."""

from typing import NamedTuple

from sigcli.arrays import Ints
from sigcli.kernels.native import helper
from sigcli.kernels.simd import LANES, fetch_and_add


class Claims(NamedTuple):
    """How threads take paths. Claims shrink towards the end, so that all finish together."""

    taken: Ints  # one number, which the threads share: the paths before it have been claimed
    threads: int
    most: int  # paths in one claim; a multiple of LANES
    quota: int  # paths in one call, so that Ctrl-C is heard; also a multiple


@helper
def claim(claims: Claims, paths: int, done: int) -> tuple[int, int]:
    """The next run of the `paths` for a call that has `done` so many. It is empty at the end."""
    if done >= claims.quota:
        return 0, 0
    share = (paths - fetch_and_add(claims.taken, 0)) // (2 * claims.threads * LANES) * LANES
    size = max(min(share, claims.most, claims.quota - done), LANES)
    begin = min(fetch_and_add(claims.taken, size), paths)
    return begin, min(begin + size, paths)
