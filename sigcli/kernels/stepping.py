"""Turns rows into the straight steps of a path."""

from sigcli.arrays import Floats
from sigcli.kernels.native import kernel


@kernel
def straight_steps(
    gaps: Floats, values: Floats, are_changes: int, shares: Floats, has_time: int, out: Floats
) -> None:
    """Overwrites `out[row, step, channel]` with the steps from each row to the next.

    `shares[step]` says how much of the gap in time a step covers, then how much of the change in
    the values, for each copy of them. Any further channels stand still.
    """
    channels, copies = values.shape[1], shares.shape[1] - 1
    for step in range(len(shares)):
        if has_time:
            for row in range(len(gaps)):
                out[row, step, 0] = gaps[row] * shares[step, 0]
        for column in range(has_time + copies * channels, out.shape[2]):
            for row in range(len(gaps)):
                out[row, step, column] = 0.0
    for row in range(len(gaps)):
        for channel in range(channels):
            change = values[row + 1, channel] - (0.0 if are_changes else values[row, channel])
            for step in range(len(shares)):
                for copy in range(copies):
                    out[row, step, has_time + copy * channels + channel] = (
                        change * shares[step, 1 + copy]
                    )
