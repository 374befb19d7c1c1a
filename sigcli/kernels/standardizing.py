"""Gives each series its own mean 0 and deviation 1."""

from sigcli.arrays import Floats, Ints
from sigcli.kernels.native import kernel
from sigcli.kernels.simd import root


@kernel
def standardize_series(values: Floats, offsets: Ints, columns: int) -> None:
    """Overwrites the first `columns` of each series' rows. Equal values become 0."""
    for series in range(len(offsets) - 1):
        begin, end = offsets[series], offsets[series + 1]
        for column in range(columns):
            # From the first value, and in units of the reach, no sum loses digits or overflows.
            first, reach = values[begin, column], 0.0
            for row in range(begin, end):
                reach = max(reach, abs(values[row, column] - first))
            total = squares = 0.0
            for row in range(begin, end):
                values[row, column] = (values[row, column] - first) / reach if reach else 0.0
                total += values[row, column]
            mean = total / (end - begin)
            for row in range(begin, end):
                squares += (values[row, column] - mean) * (values[row, column] - mean)
            deviation = root(squares / (end - begin)) if reach else 1.0
            for row in range(begin, end):
                values[row, column] = (values[row, column] - mean) / deviation
