"""Integrates centred windows along many paths, with one whole path in each lane.

A path is transposed once, and its windows are then runs of rows in the same tile. That spares most
of what `integrate` spends on a short path. Only an unrolled route is quick enough for it to matter.
"""

from typing import NamedTuple

from sigcli.arrays import Floats
from sigcli.kernels.horner import Workspace
from sigcli.kernels.integrate import PathTable, Route, derive, set_to_identity
from sigcli.kernels.native import helper, kernel
from sigcli.kernels.simd import LANES, keep_rolled, run_unrolled
from sigcli.kernels.tiles import BEGIN, END, LOOKAHEAD, UPCOMING, clipped, read_tile, write_tile


class WindowGrid(NamedTuple):
    """Windows centred on a path's points 0, stride, 2 * stride..., and clipped at its ends."""

    reach: int  # increments on either side of the centre
    stride: int
    fewest: int = 0  # Only windows with at least so many increments are computed,
    most: int = 2**62  # and with at most so many.


@kernel
def integrate_sliding(
    route: Route,
    increments: Floats,
    paths: PathTable,
    grid: WindowGrid,
    work: Workspace,
    out: Floats,
) -> int:
    """Writes each path's windows to `out`, from its row on. Returns 1 only if all are finite.

    The route must be unrolled and unguarded, and the paths sorted from the longest down.
    `work.increments` must hold a whole path. Overwrites `work`, and the last row of `out`.
    """
    lanes, tile, channels, finite = work.lanes, work.tile, increments.shape[1], True
    for first in range(0, len(paths.rows), LANES):
        for lane in range(LANES):
            lanes[BEGIN, lane] = clipped(paths.starts, first + lane) * channels
            lanes[END, lane] = lanes[BEGIN, lane] + clipped(paths.counts, first + lane) * channels
        longest = paths.counts[first]
        read_tile(increments, lanes, 0, longest * channels, 0, work.increments, 0)
        for window in range(longest // grid.stride + 1):
            if not _aim_at_window(paths, first, grid, window, work, out):
                continue
            centre = window * grid.stride
            begin, end = max(centre - grid.reach, 0), min(centre + grid.reach, longest)
            set_to_identity(route, tile)
            own, upcoming = work.increments[begin * channels :], lanes[UPCOMING]
            if end > begin:  # A shorter path goes on with zeros, which change nothing.
                run_unrolled(route.unrolled_walk, tile, own, end - begin, out, upcoming)
            derive(route, work)
            finite &= write_tile(tile, route.derivation.outputs, lanes, out)
    return finite


@helper
def _aim_at_window(
    paths: PathTable, first: int, grid: WindowGrid, window: int, work: Workspace, out: Floats
) -> bool:
    """Points each lane at its window's row, or if it has none at the last. Tells if any has one."""
    centre, is_any = window * grid.stride, False
    for lane in range(LANES):
        keep_rolled()
        count = clipped(paths.counts, first + lane)
        length = min(centre + grid.reach, count) - max(centre - grid.reach, 0)
        is_wanted = (centre <= count) & (grid.fewest <= length) & (length <= grid.most)
        row = clipped(paths.rows, first + lane) + window if is_wanted else len(out) - 1
        work.lanes[BEGIN, lane] = row * out.shape[1]
        work.lanes[UPCOMING, lane] = row * out.shape[1] + LOOKAHEAD // 4
        is_any |= is_wanted
    return is_any
