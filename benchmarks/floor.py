"""The least that a job could cost: floor.py INPUT OUTPUT ROWS COLUMNS.

It reads INPUT with Polars, and writes a Parquet table of that many numbers with Arrow.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet


def read(source: Path) -> pl.DataFrame:
    if source.suffix == ".parquet":
        return pl.read_parquet(source)
    if source.is_dir():
        return pl.scan_csv(source / "*", include_file_paths="id").collect()
    if source.stem != "european":
        return pl.read_csv(source)
    frame = pl.read_csv(source, separator=";", decimal_comma=True)
    return frame.with_columns(pl.col("t").str.to_datetime("%d.%m.%Y %H:%M:%S"))


def write(target: str, rows: int, columns: int) -> None:
    buffers = map(pa.py_buffer, np.ones((columns, rows)))  # `pa.array` would import pandas.
    table = pa.table({
        f"c{place}": pa.Array.from_buffers(pa.float64(), rows, [None, buffer])
        for place, buffer in enumerate(buffers)
    })  # fmt: skip
    plainly = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    pyarrow.parquet.write_table(table, target, **plainly)


if __name__ == "__main__":
    read(Path(sys.argv[1]))
    write(sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
