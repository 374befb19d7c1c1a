"""How sigcli's time grows with the input and the options, and what a first run costs."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import (
    SCRATCH,
    Command,
    best_times,
    extract,
    print_table,
    process,
    random_walks,
    small_files,
)

from sigcli.words.brackets import logarithm_in
from sigcli.words.lyndon import logarithm_support
from sigcli.words.wordset import WordSet


def wide_csv(series: int, length: int) -> Path:
    if not (path := SCRATCH / f"wide-{series}x{length}.csv").exists():
        values = np.random.default_rng(0).standard_normal((series, length)).cumsum(axis=1)
        header = ",".join(f"d_{time}" for time in range(length))
        np.savetxt(path, values, "%.4f", ",", header=header, comments="")
    return path


def pairs() -> Iterator[tuple[str, Command, Command]]:
    def walks(series: int, length: int) -> Command:
        return extract(random_walks(f"{series}x{length}.parquet", series, (length, length), 3))

    base, long = walks(10_000, 200), walks(1, 1_000_000)
    yield "10x the series", base, walks(100_000, 200)
    yield "10x the length", base, walks(10_000, 2000)
    yield "10x the length of one series", walks(1, 2_000_000), walks(1, 20_000_000)
    for suffix in (".csv", ".parquet"):
        few, many = (extract(small_files(suffix, n, 40), "--id-from-file") for n in (2000, 20_000))
        yield f"10x the {suffix} files", few, many
    pooled, some = ["--pool", "auto", "--logsig"], walks(2000, 200)
    yield "pooled, 10x the series", [*some, *pooled], [*walks(20_000, 200), *pooled]
    yield "pooled, 10x the length", [*some, *pooled], [*walks(2000, 2000), *pooled]
    some = extract(wide_csv(10_000, 200), "--wide")
    yield "`--wide`, 10x the series", some, extract(wide_csv(100_000, 200), "--wide")
    yield "`--wide`, 10x the length", some, extract(wide_csv(10_000, 2000), "--wide")
    yield (
        "`--rolling 2000` over `--rolling 50`",
        [*long, "--rolling", 50],
        [*long, "--rolling", 2000],
    )
    yield (
        "`--expanding`, 10x the length",
        [*walks(1, 100_000), "--expanding"],
        [*long, "--expanding"],
    )
    yield (
        "`--logsig` over the signature, depth 5",
        [*base, "--depth", 5],
        [*base, "--depth", 5, "--logsig"],
    )
    yield (
        "cubic spline over linear",
        walks(100_000, 200),
        [*walks(100_000, 200), "--path", "spline"],
    )


def growth() -> Iterator[list[object]]:
    for what, before, after in pairs():
        times = best_times({"before": process(before), "after": process(after)}, rounds=4)
        yield [
            what,
            *(f"{seconds:.2f}" for seconds in times.values()),
            f"{times['after'] / times['before']:.2f}x",
        ]


def one_off_costs() -> Iterator[list[object]]:
    job = list(map(str, extract(random_walks("tiny.csv", 10, (5, 9), 3))))

    def first_run(*flags: str) -> None:
        with tempfile.TemporaryDirectory() as empty:
            folders = {"SIGCLI_CACHE_DIR": empty, "TMPDIR": empty}
            subprocess.run([*job, *flags], check=True, env=os.environ | folders)

    def table(basis: str) -> None:
        logarithm_in(basis, logarithm_support(WordSet.complete(6, 6)))

    costs = {
        "`sigcli --help`": process([job[0], "--help"]),
        "a tiny job": process(job),
        "the same as a first run, which compiles": first_run,
        "a first run with `--pool auto --standardize`": lambda: first_run(
            "--pool=auto", "--standardize"
        ),
    }
    bases = {
        f"the table of `--basis {b}`, 6 channels, depth 6": lambda b=b: table(b)
        for b in ("brackets", "hall")
    }
    for what, seconds in (best_times(costs, rounds=3) | best_times(bases, rounds=1)).items():
        yield [what, f"{seconds:.2f}"]


if __name__ == "__main__":
    print_table("Growth", ["change", "before, s", "after, s", "ratio"], growth())
    print_table("Start-up", ["what", "s"], one_off_costs())
