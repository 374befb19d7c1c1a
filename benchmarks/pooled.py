"""Pooled features beside MiniRocket's and tsfresh's: the time of the transform alone."""

from itertools import starmap

import numpy as np
import pandas as pd
from aeon.transformations.collection.convolution_based import MiniRocket
from common import THREADS, best_times, long_frame, print_setting, print_table
from tsfresh import extract_features
from tsfresh.feature_extraction import EfficientFCParameters

import sigcli

SHAPES = [(3000, 300), (5000, 150), (2000, 600)]  # series, length
TSFRESH_SERIES = 400  # Its time is scaled up from so many.


def tsfresh_features(series: np.ndarray) -> pd.DataFrame:
    return extract_features(
        long_frame(series),
        EfficientFCParameters(),
        column_id="id",
        column_sort="t",
        n_jobs=THREADS,
        disable_progressbar=True,
    )


def compare(count: int, length: int) -> list[object]:
    series = np.random.default_rng(0).standard_normal((count, length)).cumsum(axis=1)
    frame, rocket = long_frame(series), MiniRocket(n_jobs=THREADS, random_state=0).fit(series)
    jobs = {
        "sigcli": lambda: sigcli.extract(frame, pool="auto", logsig=True, depth=4, threads=THREADS),
        "MiniRocket": lambda: rocket.transform(series),
    }
    times = best_times(jobs, rounds=4)
    (sample,) = best_times({"": lambda: tsfresh_features(series[:TSFRESH_SERIES])}, 1).values()
    times["tsfresh"] = sample * count / TSFRESH_SERIES
    return [
        f"{count:,} x {length}",
        *(f"{seconds:.2f}" for seconds in times.values()),
        *(f"{times[peer] / times['sigcli']:.1f}x" for peer in ("MiniRocket", "tsfresh")),
    ]


if __name__ == "__main__":
    print_setting("sigcli", "aeon", "tsfresh")
    header = ["sigcli, s", "MiniRocket, s", "tsfresh, s", "over MiniRocket", "over tsfresh"]
    print_table("Pooled features", ["series x length", *header], starmap(compare, SHAPES))
