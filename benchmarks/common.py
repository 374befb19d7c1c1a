"""Timing, made-up inputs and Markdown tables for the benchmarks."""

import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

THREADS = 2
SIGCLI = Path(sys.executable).with_name("sigcli")
SCRATCH = Path(tempfile.gettempdir(), "sigcli-benchmarks")

Command = Sequence[object]


def best_times(jobs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The jobs take turns, so that a slow spell of the machine falls on all alike."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for name, job in jobs.items():
            began = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - began)
    return best


def process(command: Command) -> Callable[[], object]:
    return lambda: subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)


def extract(source: Path, *flags: object, output: object = SCRATCH / "out.parquet") -> Command:
    return [SIGCLI, "extract", source, "-o", output, "--threads", THREADS, "--quiet", *flags]


def random_walks(
    name: str, series: int, lengths: tuple[int, int], channels: int, *, interleaved: bool = False
) -> Path:
    """A file of columns id, t and x0... Interleaved series have text IDs and come in time order."""
    path = SCRATCH / name
    if path.exists():
        return path
    SCRATCH.mkdir(exist_ok=True)
    rng = np.random.default_rng(0)
    sizes = rng.integers(*lengths, series, endpoint=True)
    owners = np.repeat(np.arange(series), sizes)
    times = np.arange(len(owners)) - (sizes.cumsum() - sizes)[owners]
    order = np.argsort(times, kind="stable") if interleaved else np.arange(len(times))
    ids = pa.array([f"unit-{n}" for n in range(series)] if interleaved else np.arange(series))
    columns = {"id": ids.take(owners[order]), "t": times[order]}
    for channel in range(channels):
        columns[f"x{channel}"] = (rng.standard_normal(len(times)).cumsum() / 30).round(6)[order]
    write = pyarrow.csv.write_csv if path.suffix == ".csv" else pyarrow.parquet.write_table
    write(pa.table(columns), SCRATCH / "unfinished")
    return (SCRATCH / "unfinished").rename(path)


def small_files(suffix: str, count: int, length: int) -> Path:
    """A folder with a file for each series, of columns t and x0 to x2."""
    folder = SCRATCH / f"{count}-files{suffix}"
    if not folder.exists():
        source = random_walks(f"{count}x{length}.parquet", count, (length, length), 3)
        table = pyarrow.parquet.read_table(source).drop_columns("id")
        write = pyarrow.csv.write_csv if suffix == ".csv" else pyarrow.parquet.write_table
        unfinished = Path(tempfile.mkdtemp(dir=SCRATCH))
        for series in range(count):
            write(table.slice(series * length, length), unfinished / f"{series}{suffix}")
        unfinished.rename(folder)
    return folder


def long_frame(series: np.ndarray) -> pd.DataFrame:
    """An array (series, length) as the columns id, t and x."""
    ids, times = np.indices(series.shape).reshape(2, -1)
    return pd.DataFrame({"id": ids, "t": times, "x": series.ravel()})


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_setting(*packages: str) -> None:
    description = Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""
    model = re.search(r"model name\s*: (.*)", description)
    vectors = next((name for name in ("avx512f", "avx2", "asimd") if name in description), "")
    print(
        f"\n{model[1] if model else platform.processor()} ({vectors}), {os.cpu_count()} "
        f"CPUs, {THREADS} threads."
    )
    print(
        f"Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in packages)
        + "."
    )
