"""Test accuracy of `sigcli tune`, and of plain pooled features: accuracy.py FOLDER...

A folder holds NAME_TRAIN and NAME_TEST for each set: as .csv with the columns id, t, the channels
and label, or as the UCR archive's .tsv. If it has a published.csv, with a row for each set and a
column for each method, those figures are shown with a *.
MiniRocket and tsfresh are run on the .tsv sets.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from aeon.classification.convolution_based import MiniRocketClassifier
from common import SCRATCH, SIGCLI, THREADS, long_frame, print_setting, print_table
from pooled import tsfresh_features
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from tsfresh.utilities.dataframe_functions import impute

import sigcli

# Morrill, Fermanian, Kidger and Lyons, "A Generalised Signature Method" (2020 draft).
UEA_SIGNATURES = {
    "BasicMotions": 100.0, "ERing": 94.8, "Epilepsy": 95.7, "JapaneseVowels": 97.0,
    "Libras": 93.9, "PenDigits": 97.4, "RacketSports": 90.8,
}  # fmt: skip
PLAIN = {"pool": "auto", "logsig": True, "depth": 4, "standardize": True}
MOST_CHANNELS_TOGETHER = 6  # Beyond them, the plain features add --groups each.


def in_long_form(path: Path) -> Path:
    if path.suffix == ".csv":
        return path
    cells = np.loadtxt(path)
    frame = long_frame(cells[:, 1:])
    SCRATCH.mkdir(exist_ok=True)
    copy = SCRATCH / f"{path.stem}.parquet"
    frame.assign(label=cells[frame.id, 0].astype(int)).to_parquet(copy)
    return copy


def tuned(train: Path, test: Path) -> dict[str, float]:
    began = time.perf_counter()
    command = [SIGCLI, "tune", train, "--test", test, "--threads", str(THREADS), "--json", "-q"]
    result = json.loads(subprocess.check_output(command))
    return {"tune": 100 * result["test_score"], "tune, s": time.perf_counter() - began}


def plain(train: Path, test: Path) -> dict[str, float]:
    channels = len(sigcli.extract(train, depth=1, time_aug="elapsed").filter(like="__").columns) - 1
    groups, recipe = "each" if channels > MOST_CHANNELS_TOGETHER else None, SCRATCH / "plain.toml"
    SCRATCH.mkdir(exist_ok=True)
    began = time.perf_counter()
    known = sigcli.extract(train, **PLAIN, groups=groups, save_recipe=recipe)
    unseen = sigcli.extract(test, recipe=recipe)
    (x, y), asked = ((t.filter(like="__").to_numpy(), t.label.to_numpy()) for t in (known, unseen))
    found = {"plain, trees": 100 * trees().fit(x, y).score(*asked)}
    found["plain, s"] = time.perf_counter() - began
    return found | {"plain, linear": 100 * linear().fit(x, y).score(*asked)}


def trees() -> ExtraTreesClassifier:
    return ExtraTreesClassifier(300, random_state=0, n_jobs=THREADS)


def linear() -> Pipeline:
    return make_pipeline(StandardScaler(), RidgeClassifierCV(np.logspace(-3, 3, 10)))


def peers(train: Path, test: Path) -> dict[str, float]:
    """MiniRocket with its own ridge, and tsfresh with the same trees as the plain features."""
    (x, y), (asked, truth) = (
        (cells[:, 1:], cells[:, 0]) for cells in map(np.loadtxt, (train, test))
    )
    rocket = MiniRocketClassifier(n_jobs=THREADS, random_state=0)
    rocket.fit(x, y).predict(x[:2])  # It compiles.
    finite = FunctionTransformer(lambda series: impute(tsfresh_features(series)).clip(-1e30, 1e30))
    found = {}
    for name, model in {"MiniRocket": rocket, "tsfresh": make_pipeline(finite, trees())}.items():
        began = time.perf_counter()
        found[name] = 100 * np.mean(model.fit(x, y).predict(asked) == truth)
        found[f"{name}, s"] = time.perf_counter() - began
    return found


def results(folder: Path) -> pd.DataFrame:
    found = {}
    for path in sorted(folder.glob("*_TRAIN.?sv"), key=lambda path: path.name.lower()):
        given = path, Path(str(path).replace("_TRAIN.", "_TEST."))
        train, test = map(in_long_form, given)
        of_peers = peers(*given) if path.suffix == ".tsv" else {}
        found[path.stem.removesuffix("_TRAIN")] = tuned(train, test) | plain(train, test) | of_peers
    if (folder / "published.csv").exists():
        published = pd.read_csv(folder / "published.csv", index_col=0)
    else:
        published = pd.DataFrame({"Signatures": UEA_SIGNATURES})
    return pd.DataFrame(found).T.join(published.add_suffix("*"))


if __name__ == "__main__":
    print_setting("sigcli", "scikit-learn", "aeon", "tsfresh")
    for folder in map(Path, sys.argv[1:]):
        table = results(folder)
        halves = {"mean of odd rows": table[0::2], "mean of even rows": table[1::2], "mean": table}
        summary = pd.DataFrame({name: some.mean() for name, some in halves.items()}).T
        summary.loc["median"] = table.median()
        rows = pd.concat([table, summary]).map("{:.1f}".format).itertuples()
        print_table(folder.name, ["set", *table], rows)
