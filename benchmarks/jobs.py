"""Whole `sigcli extract` jobs beside the scripts in rivals.py, and sigcli 0.1."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import (
    SCRATCH,
    Command,
    best_times,
    extract,
    print_setting,
    print_table,
    process,
    random_walks,
)


class Job(NamedTuple):
    file: str
    series: int
    lengths: tuple[int, int]
    channels: int
    depth: int
    is_ragged: bool = False  # text IDs, rows in time order, lead-lag, and CSV to a pipe


JOBS = [
    Job("small.csv", 300, (7, 29), 12, 2),
    Job("many.csv", 50_000, (200, 200), 3, 4),
    Job("deep.parquet", 2000, (1000, 1000), 5, 5),
    Job("ragged.parquet", 100_000, (5, 150), 2, 3, is_ragged=True),
]


def commands(job: Job) -> dict[str, Command]:
    source = random_walks(
        job.file, job.series, job.lengths, job.channels, interleaved=job.is_ragged
    )
    target, flags = ("-", ["--lead-lag"]) if job.is_ragged else (SCRATCH / "out.parquet", [])
    rivals = [sys.executable, "-W", "ignore", Path(__file__).with_name("rivals.py")]
    ours = extract(source, "--depth", job.depth, *flags, output=target)
    return {
        "sigcli": ours,
        **{
            name: [*rivals, name, source, target, job.depth, *flags] for name in ("expert", "usual")
        },
    }


def features_of(command: Command, job: Job) -> pd.DataFrame:
    with (SCRATCH / "out.csv").open("wb") as printed:
        subprocess.run(list(map(str, command)), check=True, stdout=printed)
    table = (
        pd.read_csv(SCRATCH / "out.csv")
        if job.is_ragged
        else pd.read_parquet(SCRATCH / "out.parquet")
    )
    return (table.set_index("id") if "id" in table else table).sort_index()


def rows() -> Iterator[list[object]]:
    for job in JOBS:
        by_name = commands(job)
        ours, *theirs = (features_of(command, job).to_numpy() for command in by_name.values())
        for features in theirs:
            np.testing.assert_allclose(features, ours, rtol=0, atol=1e-9 * abs(ours).max())
        times = best_times({name: process(command) for name, command in by_name.items()}, rounds=3)
        own = times.pop("sigcli")
        yield [Path(job.file).stem, f"{own:.2f}", *(f"{t / own:.3g}x" for t in times.values())]


def beside_first_release() -> Iterator[list[object]]:
    """The difference is small, so this takes more rounds."""
    for job in JOBS:
        arguments = commands(job)["sigcli"][1:]
        packages = ("sigcli", "sigcli_0_1")
        runs = {name: process([sys.executable, "-P", "-m", name, *arguments]) for name in packages}
        now, before = best_times(runs, rounds=7).values()
        yield [Path(job.file).stem, f"{now:.2f}", f"{before:.2f}", f"{before / now:.2f}x"]


if __name__ == "__main__":
    print_setting("sigcli", "pyarrow", "polars", "pysiglib", "pandas", "iisignature")
    print_table(
        "Whole jobs",
        ["job", "sigcli, s", "over expert", "over usual"],
        rows(),
    )
    print_table("Releases", ["job", "sigcli, s", "0.1, s", "over 0.1"], beside_first_release())
