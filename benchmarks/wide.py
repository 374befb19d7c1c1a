"""--wide beside the same values in long form, and beside a process that only reads the file."""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from common import SCRATCH, best_times, extract, print_setting, print_table, process

READ = """
import sys, pyarrow.csv, pyarrow.parquet
if sys.argv[1].endswith(".csv"):
    pyarrow.csv.read_csv(sys.argv[1], pyarrow.csv.ReadOptions(block_size=1 << 24))
else:
    pyarrow.parquet.ParquetFile(sys.argv[1], pre_buffer=False).read(use_threads=False)
"""


def rows() -> Iterator[list[object]]:
    SCRATCH.mkdir(exist_ok=True)
    for series, length in ((50_000, 100), (2_500, 2_000), (100, 50_000)):
        values = np.random.default_rng(0).standard_normal((series, length)).cumsum(axis=1).round(4)
        ids, times = np.indices(values.shape).reshape(2, -1)
        wide = pd.DataFrame(values).add_prefix("d_").reset_index(names="id")
        long = pa.table({"id": ids, "time": times, "value": values.ravel()})
        for kind, write in (
            ("csv", pyarrow.csv.write_csv),
            ("parquet", pyarrow.parquet.write_table),
        ):
            paths = SCRATCH / f"wide.{kind}", SCRATCH / f"long.{kind}"
            write(pa.Table.from_pandas(wide).replace_schema_metadata(), paths[0])
            write(long, paths[1])
            jobs = {
                "wide": process(extract(paths[0], "--wide")),
                "long": process(extract(paths[1])),
                "read": process([sys.executable, "-c", READ, paths[0]]),
            }
            seconds = best_times(jobs, rounds=4)
            yield [
                f"{series:,} x {length:,}, {kind}",
                *(f"{seconds[name]:.2f}" for name in ("wide", "long")),
                *(f"{seconds[name] / seconds['long']:.2f}x" for name in ("wide", "read")),
            ]


if __name__ == "__main__":
    print_setting("sigcli")
    header = ["series x length", "wide, s", "long, s", "wide over long", "Arrow alone over long"]
    print_table("Wide input", header, rows())
