"""Test accuracy of `sigcli tune`, and of plain pooled features: accuracy.py FOLDER...

A folder holds NAME_TRAIN and NAME_TEST for each set: as .csv with the columns id, t, the channels
and label, or as the UCR archive's .tsv. If it has a published.csv, with a row for each set and a
column for each method, those figures are shown too.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import SCRATCH, SIGCLI, THREADS, print_setting, print_table
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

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
    ids, times = np.indices(cells[:, 1:].shape).reshape(2, -1)
    rows = {"id": ids, "t": times, "x": cells[:, 1:].ravel(), "label": cells[ids, 0].astype(int)}
    SCRATCH.mkdir(exist_ok=True)
    pd.DataFrame(rows).to_parquet(copy := SCRATCH / f"{path.stem}.parquet")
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
    known = sigcli.extract(train, **PLAIN, groups=groups, save_recipe=recipe)
    unseen = sigcli.extract(test, recipe=recipe)
    (x, y), asked = ((t.filter(like="__").to_numpy(), t.label.to_numpy()) for t in (known, unseen))
    models = {
        "plain, linear": make_pipeline(StandardScaler(), RidgeClassifierCV(np.logspace(-3, 3, 10))),
        "plain, trees": ExtraTreesClassifier(300, random_state=0, n_jobs=THREADS),
    }
    return {name: 100 * model.fit(x, y).score(*asked) for name, model in models.items()}


def results(folder: Path) -> pd.DataFrame:
    found = {}
    for path in sorted(folder.glob("*_TRAIN.?sv"), key=lambda path: path.name.lower()):
        train, test = map(in_long_form, (path, Path(str(path).replace("_TRAIN.", "_TEST."))))
        found[path.stem.removesuffix("_TRAIN")] = tuned(train, test) | plain(train, test)
    if (folder / "published.csv").exists():
        published = pd.read_csv(folder / "published.csv", index_col=0)
    else:
        published = pd.DataFrame({"Signatures": UEA_SIGNATURES})
    return pd.DataFrame(found).T.join(published)


if __name__ == "__main__":
    print_setting("sigcli", "scikit-learn")
    for folder in map(Path, sys.argv[1:]):
        table = results(folder)
        halves = {"mean of odd rows": table[0::2], "mean of even rows": table[1::2], "mean": table}
        summary = pd.DataFrame({name: some.mean() for name, some in halves.items()}).T
        rows = pd.concat([table, summary]).map("{:.1f}".format).itertuples()
        print_table(folder.name, ["set", *table], rows)
        print(f"\nThe median time of tune is {table['tune, s'].median():.1f} s.")
