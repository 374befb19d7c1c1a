"""Jobs on files of everyday kinds, each beside its floor: see floor.py."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
import pyarrow.parquet
from common import SCRATCH, best_times, extract, print_table, process, random_walks, small_files

from sigcli.words.counting import count_words

DEEP_SERIES = 4000


def converted(name: str, write: Callable[[pd.DataFrame, Path], object]) -> Path:
    if not (path := SCRATCH / name).exists():
        write(pd.read_parquet(random_walks("15000x200.parquet", 15_000, (200, 200), 3)), path)
    return path


def european(frame: pd.DataFrame, path: Path) -> None:
    """Nearly all its times differ, so that none is parsed only once."""
    times = pd.to_datetime(frame.t * 3600 + frame.id * 7919, unit="s", origin="2020-01-01")
    frame.assign(t=times).to_csv(
        path, index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S"
    )


def stacked(frame: pd.DataFrame, path: Path) -> None:
    measured = frame.melt(["id", "t"], var_name="kind").sample(frac=0.4, random_state=0)
    measured.sort_values("t").to_csv(path, index=False)


def deep_input() -> Path:
    return random_walks("4000.parquet", DEEP_SERIES, (500, 500), 3)


def jobs() -> Iterator[tuple[str, Path, str]]:
    long = random_walks("200x10000.parquet", 200, (10_000, 10_000), 3)
    yield "CSV, 6 million rows", random_walks("30000x200.csv", 30_000, (200, 200), 3), ""
    yield "European CSV, 3 million rows", converted("european.csv", european), ""
    yield "stacked CSV, 3.6 million rows", converted("stacked.csv", stacked), "--kind kind"
    yield "10,000 CSV files of 40 rows", small_files(".csv", 10_000, 40), "--id-from-file"
    yield "3,000 Parquet files of 200 rows", small_files(".parquet", 3000, 200), "--id-from-file"
    yield "4,000 series of 500 rows", deep_input(), "--depth 6"
    yield "200 series of 10,000 rows", long, "--rolling 100"
    yield "the same", long, "--rolling 100 --dyadic 1 --depth 2"


def rows() -> Iterator[list[object]]:
    script, output = Path(__file__).with_name("floor.py"), SCRATCH / "out.parquet"
    for what, source, flags in jobs():
        (job := process(extract(source, *flags.split(), output=output)))()
        written = pyarrow.parquet.read_metadata(output)
        floor = [sys.executable, script, source, output, written.num_rows, written.num_columns]
        ours, least = best_times({"job": job, "floor": process(floor)}, rounds=4).values()
        yield [what, flags and f"`{flags}`", f"{ours:.2f}", f"{least:.2f}", f"{ours / least:.2f}x"]


def deep_job() -> Iterator[list[object]]:
    """Shows how much of that job's distance from its floor is sigcli's own."""
    source, output, depth = deep_input(), SCRATCH / "out.parquet", 6
    floor, unchecked = (Path(__file__).with_name(name) for name in ("floor.py", "unchecked.py"))
    columns = 1 + count_words(4, depth)  # the ID, and the words of time and three channels
    commands = {
        "the floor": [sys.executable, floor, source, output, DEEP_SERIES, columns],
        "an unchecked script": [sys.executable, unchecked, source, output, DEEP_SERIES, depth],
        "sigcli": extract(source, "--depth", depth, output=output),
    }
    times = best_times({name: process(command) for name, command in commands.items()}, rounds=20)
    for name, seconds in times.items():
        yield [name, f"{seconds:.2f}", f"{seconds / times['the floor']:.2f}x"]


if __name__ == "__main__":
    print_table("Floors", ["input", "flags", "sigcli, s", "floor, s", "ratio"], rows())
    print_table("The job of depth 6", ["by", "s", "over the floor"], deep_job())
