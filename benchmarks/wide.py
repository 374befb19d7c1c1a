"""--wide beside the same values in long form."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from common import SCRATCH, best_times, extract, print_setting, print_table, process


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
            }
            seconds = best_times(jobs, rounds=2).values()
            ratio = np.divide(*seconds)
            yield [
                f"{series:,} x {length:,}, {kind}",
                *map("{:.2f}".format, seconds),
                f"{ratio:.2f}x",
            ]


if __name__ == "__main__":
    print_setting("sigcli")
    print_table("Wide input", ["series x length", "wide, s", "long, s", "ratio"], rows())
