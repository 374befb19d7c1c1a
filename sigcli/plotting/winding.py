"""How often a path and its chord wind around each point. The signed area is its integral."""

import numpy as np

from sigcli.arrays import Floats, cut_by_weight, owners, ranks

_CELLS = 900  # along each side
_MARGIN = 3


def winding_numbers(path: Floats) -> tuple[Floats, Floats, Floats]:
    """A grid's x and y, and the winding number at each (y, x). Anticlockwise counts as positive."""
    low, size = path.min(axis=0), np.ptp(path, axis=0)
    cell = np.where(size > 0, size, 1) / (_CELLS - 2 * _MARGIN)
    begins = (path - low) / cell + _MARGIN - 0.5  # Corners on the edge then lie between grid lines.
    ends = np.roll(begins, -1, axis=0)
    lowest, highest = (
        np.ceil(f(begins[:, 1], ends[:, 1])).astype(int) for f in (np.minimum, np.maximum)
    )
    changes = np.zeros((_CELLS, _CELLS))
    for start, stop in cut_by_weight(highest - lowest, 1e6):
        crossings = (highest - lowest)[start:stop]
        segment = start + owners(crossings)
        row, (run, rise) = lowest[segment] + ranks(crossings), (ends - begins)[segment].T
        x = begins[segment, 0] + (row - begins[segment, 1]) * run / rise + 0.5
        # Going right, the number grows past a segment that falls. Two cells share the change.
        np.add.at(changes, (row, x.astype(int)), -np.sign(rise) * (1 - x % 1))
        np.add.at(changes, (row, x.astype(int) + 1), -np.sign(rise) * (x % 1))
    grid = low + (np.arange(_CELLS)[:, None] - _MARGIN + 0.5) * cell
    return grid[:, 0], grid[:, 1], changes.cumsum(axis=1)
