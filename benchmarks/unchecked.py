"""A job with only the steps that none can spare: unchecked.py INPUT OUTPUT SERIES DEPTH.

It reads Parquet with Arrow, calls the kernel, and writes with Arrow. It trusts that the series are
sorted, complete and equally long, and writes no IDs and no names.
"""

import os
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command has them
os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"

import numpy as np
import pyarrow as pa
import pyarrow.parquet

import sigcli

SERIES_AT_ONCE = 200  # Their results are still in the cache when they are turned into columns.


def main(source: str, target: str, series: int, depth: int) -> None:
    table = pyarrow.parquet.ParquetFile(source).read()
    points = np.stack([np.from_dlpack(cells.combine_chunks()) for cells in table.columns[1:]], 1)
    paths = points.reshape(series, -1, points.shape[1])
    by_word = np.empty((len(sigcli.signature(paths[0], depth)), series))
    for first in range(0, series, SERIES_AT_ONCE):
        some = slice(first, first + SERIES_AT_ONCE)
        by_word[:, some] = sigcli.signature(paths[some], depth, threads=2).T
    columns = {
        f"c{place}": pa.Array.from_buffers(pa.float64(), series, [None, pa.py_buffer(cells)])
        for place, cells in enumerate(by_word)
    }
    plainly = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    pyarrow.parquet.write_table(pa.table(columns), target, **plainly)


if __name__ == "__main__":
    main(*sys.argv[1:3], *map(int, sys.argv[3:]))
    os._exit(0)  # as the command does, without freeing anything
