"""What cut-offs and several window lengths cost, on 20 million rows with a memory budget."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from common import SCRATCH, best_times, extract, print_setting, print_table, process, random_walks
from memory import peak_megabytes

_SERIES, _LENGTH = 100_000, 200


def cutoff_file(count: int) -> Path:
    """Random series and times in no order, with a label."""
    rng, path = np.random.default_rng(0), SCRATCH / f"cutoffs-{count}.parquet"
    ids = pa.array([f"unit-{number}" for number in rng.integers(0, _SERIES, count)])
    times, labels = rng.integers(0, _LENGTH, count), rng.integers(0, 2, count)
    pyarrow.parquet.write_table(pa.table({"id": ids, "t": times, "label": labels}), path)
    return path


def rows() -> Iterator[list[object]]:
    source = random_walks("mixed-20.parquet", _SERIES, (_LENGTH, _LENGTH), 3, interleaved=True)
    few, many = cutoff_file(100_000), cutoff_file(1_000_000)
    jobs = {
        "whole series, no cut-offs": (),
        "100,000 cut-offs, span 40": ("--at", few, "--rolling-span", 40),
        "1 million cut-offs, span 40": ("--at", many, "--rolling-span", 40),
        "1 million cut-offs, spans 10, 40 and 160": ("--at", many, "--rolling-span", "10,40,160"),
    }
    commands = {name: extract(source, "--memory", "256MB", *flags) for name, flags in jobs.items()}
    times = best_times({name: process(command) for name, command in commands.items()}, rounds=2)
    above = None
    for name, seconds in times.items():
        ratio = f"{seconds / above:.2f}x" if above else ""
        yield [name, f"{seconds:.1f}", ratio, peak_megabytes(commands[name])]
        above = seconds


if __name__ == "__main__":
    print_setting("sigcli")
    print_table("Cut-offs", ["job", "s", "over the row above", "peak MB"], rows())
