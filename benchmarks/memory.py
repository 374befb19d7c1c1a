"""Time and peak memory of jobs that spill, beside the same jobs in memory."""

import subprocess
import sys
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet
from common import SCRATCH, Command, best_times, extract, print_table, process, random_walks

# A child's peak counts its parent's memory at the fork, so a small process does the forking.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_BUDGET = ("--memory", "256MB")


def peak_bytes(command: Command) -> int:
    return 1024 * int(subprocess.check_output([sys.executable, "-c", _PEAK, *map(str, command)]))


def peak_megabytes(command: Command) -> str:
    return f"{peak_bytes(command) / 1e6:,.0f}"


def bytes_for_each_id() -> Iterator[list[object]]:
    """The growth of the peak from 2 to 12 million series of two rows."""
    path = SCRATCH / "ids.parquet"
    for length in (8, 36):
        peaks = []
        for count in (2_000_000, 12_000_000):
            ids = pc.utf8_lpad(
                pa.array(np.arange(count).repeat(2)).cast("large_string"), length, "s"
            )
            times = np.tile([0, 1], count)
            pyarrow.parquet.write_table(pa.table({"id": ids, "t": times, "x": times}), path)
            peaks.append(peak_bytes(extract(path, "--depth", 1, *_BUDGET)))
        yield [length, f"{(peaks[1] - peaks[0]) / 10_000_000:.0f}"]


def cases() -> Iterator[tuple[str, Command]]:
    for millions in (5, 50):
        for kind in ("csv", "parquet"):
            source = random_walks(
                f"mixed-{millions}.{kind}", 10_000 * millions, (100, 100), 3, interleaved=True
            )
            yield f"{millions} million interleaved rows, {kind}", extract(source)
    adjacent = random_walks("100000x200.parquet", 100_000, (200, 200), 3)
    yield "20 million adjacent rows, `--grouped`", extract(adjacent, "--grouped")
    long = random_walks("1x20000000.parquet", 1, (20_000_000, 20_000_000), 3)
    yield "one series of 20 million rows", extract(long)
    windows = random_walks("1x1000000.parquet", 1, (1_000_000, 1_000_000), 3)
    yield (
        "1 million rows, `--rolling 2000`",
        extract(windows, "--rolling", 2000),
    )


def rows() -> Iterator[list[object]]:
    for what, command in cases():
        bounded, free = [*command, *_BUDGET], [*command, "--memory", "16GB"]
        times = best_times({"bounded": process(bounded), "free": process(free)}, rounds=2)
        yield [
            what,
            f"{times['bounded']:.1f}",
            peak_megabytes(bounded),
            f"{times['free']:.1f}",
            peak_megabytes(free),
            f"{times['bounded'] / times['free']:.2f}x",
        ]


if __name__ == "__main__":
    print_table(
        "Memory", ["input", "256MB: s", "peak MB", "16GB: s", "peak MB", "time ratio"], rows()
    )
    print_table("IDs", ["characters in an ID", "bytes for each"], bytes_for_each_id())
