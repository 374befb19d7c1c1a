"""Test accuracy of `sigcli tune` with its default settings: accuracy.py FOLDER.

FOLDER holds NAME_TRAIN.csv and NAME_TEST.csv for each set, with the columns id, t, the channels and
label.
"""

import json
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from common import SIGCLI, THREADS, print_setting, print_table

# Morrill, Fermanian, Kidger and Lyons, "A Generalised Signature Method" (2020 draft).
PUBLISHED = {
    "BasicMotions": 100.0, "ERing": 94.8, "Epilepsy": 95.7, "JapaneseVowels": 97.0,
    "Libras": 93.9, "PenDigits": 97.4, "RacketSports": 90.8,
}  # fmt: skip


def rows(folder: Path) -> Iterator[list[object]]:
    scores = {}
    for train in sorted(folder.glob("*_TRAIN.csv")):
        name = train.name.removesuffix("_TRAIN.csv")
        command = [
            SIGCLI,
            "tune",
            train,
            "--test",
            folder / f"{name}_TEST.csv",
            "--threads",
            str(THREADS),
        ]
        result = json.loads(subprocess.check_output([*command, "--json", "--quiet"]))
        best, scores[name] = result["leaderboard"][0], 100 * result["test_score"]
        shape = [best["path"], *(flag for flag in ("basepoint", "lead_lag") if best[flag])]
        yield [
            name, f"{scores[name]:.1f}", PUBLISHED.get(name, ""), f"{100 * best['score']:.1f}",
            f"{best['depth']}, {best['dyadic']}", ", ".join(shape).replace("_", "-"),
            f"{len(result['leaderboard'])}{'*' * result['budget_reached']}",
        ]  # fmt: skip
    published = (
        f"{statistics.mean(PUBLISHED.values()):.1f}" if scores.keys() == PUBLISHED.keys() else ""
    )
    yield ["mean", f"**{statistics.mean(scores.values()):.1f}**", published, "", "", "", ""]


if __name__ == "__main__":
    print_setting("sigcli", "scikit-learn")
    header = [
        "set",
        "test, %",
        "published, %",
        "out-of-bag, %",
        "depth, dyadic",
        "path",
        "recipes tried",
    ]
    print_table("Accuracy", header, rows(Path(sys.argv[1])))
