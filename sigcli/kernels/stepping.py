"""Turns rows into the straight steps of a path."""

import numpy as np

from sigcli.arrays import Floats
from sigcli.kernels.native import kernel

_BLOCK = 128


@kernel
def linear_increments(
    gaps: Floats, values: Floats, are_changes: int, shares: Floats, has_time: int, out: Floats
) -> None:
    """Overwrites `out[row, step, channel]` with the steps from each row to the next.

    `shares[step]` says how much of the gap in time a step covers, then how much of the change in
    the values, for each copy of them. Any further channels stand still.
    """
    channels, copies = values.shape[1], shares.shape[1] - 1
    for first in range(0, len(gaps), _BLOCK):
        # Column by column, over rows that stay in cache. Unsigned indices need no test for a sign.
        rows = range(np.uint64(first), np.uint64(min(first + _BLOCK, len(gaps))))
        for step in range(len(shares)):
            for column in range(out.shape[2]):
                copy, channel = divmod(column - has_time, max(channels, 1))
                if column < has_time:
                    for row in rows:
                        out[row, step, 0] = gaps[row] * shares[step, 0]
                elif copy < copies and channels:
                    share, kept = shares[step, 1 + copy], 1.0 - are_changes
                    for row in rows:
                        change = values[row + np.uint64(1), channel] - kept * values[row, channel]
                        out[row, step, column] = change * share
                else:
                    for row in rows:
                        out[row, step, column] = 0.0
