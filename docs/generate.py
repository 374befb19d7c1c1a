"""Writes the parts of the manual that come from the program: cli.md and the pictures.

Arguments pick some of them, as in `generate.py cli pooling`.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).parent
STREAM = "stream.csv --depth 2 --time-aug elapsed"
PICTURES = {
    "vowel": "vowels_train.csv --series 1 --channels c1,c2,c3 --path spline --logsig",
    "linear": STREAM,
    "step": f"{STREAM} --path step",
    "hold": f"{STREAM} --path hold",
    "spline": f"{STREAM} --path spline",
    "lead-lag": "stream.csv --depth 2 --time-aug none --lead-lag",
}
INTRODUCTION = """# Command reference

This page is made from `--help` by `make docs`. A group of options that `extract` has too is shown
there only. Each switch has a `--no-` form, such as `--no-basepoint`, which overrides a recipe.
"""


def sigcli(*arguments: object) -> str:
    plain = {
        "COLUMNS": "100",
        "TERM": "dumb",
        "PYTHONUTF8": "1",
        "HOME": os.environ.get("HOME", ""),
    }
    command = [sys.executable, "-m", "sigcli", *map(str, arguments)]
    return subprocess.check_output(command, env=plain, cwd=DOCS.parent / "sample_data").decode()


def cli_reference() -> str:
    sections, seen = [INTRODUCTION], set()
    for command in ("extract", "words", "plot", "tune"):
        kept, repeated = [], []
        for piece in re.split(r"(?s)(╭.*?╯\n)", sigcli(command, "--help")):
            title = re.match(r"╭─ ([\w ]+) ─", piece)
            words = tuple(re.findall(r"\w+", piece))
            if title and words in seen:
                repeated.append(title[1])
            else:
                kept.append(piece)
                seen.add(words)
        text = re.sub(r"(?m) +$", "", "".join(kept)).strip("\n")
        note = f"\nAs in `extract`: {', '.join(repeated)}.\n" if repeated else ""
        sections.append(f"## sigcli {command}\n\n```text\n{text}\n```\n{note}")
    return "\n".join(sections)


def draw_pooling(target: Path, size: int = 9, length: int = 81) -> None:
    """Made-up series, the feature of each window, and what --pool makes of those."""
    import numpy as np
    from matplotlib.figure import Figure

    from sigcli import SignatureTransformer

    rows, reach, blue, orange = np.arange(length), size // 2, "#0072b2", "#d55e00"
    shapes = {"early spike": (20, 2.5), "late spike": (58, 2.5), "slow hill": (40, 14)}
    statistics = ["min", "mean", "std", "max"]
    area = SignatureTransformer(logsig=True, depth=2)
    pooled = SignatureTransformer(logsig=True, depth=2, pool=size, pool_stats=statistics)

    figure = Figure(figsize=(11, 5), layout="constrained")
    grid = figure.subplots(len(shapes), 3, sharex="col", sharey="col", width_ratios=[1, 1, 0.7])
    for (left, middle, right), (name, (peak, width)) in zip(grid, shapes.items(), strict=True):
        series = np.exp(-(((rows - peak) / width) ** 2))
        windows = [series[max(row - reach, 0) : row + reach + 1] for row in rows]
        areas = area.fit_transform(windows)[:, -1]
        summary = pooled.fit_transform([series]).reshape(len(statistics), -1)[:, -1]

        left.plot(rows, series, ".-", color="#222222", linewidth=1, markersize=3)
        left.axvspan(peak - reach, peak + reach, color=orange, alpha=0.2, linewidth=0)
        left.set_ylabel(name, fontsize=11)
        middle.plot(rows, areas, ".-", color=blue, linewidth=0.6, markersize=4)
        middle.plot(peak, areas[peak], "o", color=orange)
        bars = right.bar(statistics, summary, 0.6, color=blue)
        right.bar_label(bars, [f"{round(value, 2) + 0:.2f}" for value in summary], padding=2)
        right.axhline(0, color="#888888", linewidth=0.8)
        right.set_yticks([])
        right.margins(y=0.3)
        right.spines["left"].set_visible(False)
    titles = (
        f"1. Slide a window of {size} rows along",
        "2. Take a feature of each: the signed area",
        "3. Keep its statistics",
    )
    for axes, title in zip(grid[0], titles, strict=True):
        axes.set_title(title, loc="left", fontsize=11)
    grid[-1, 0].set_xlabel("row")
    grid[-1, 1].set_xlabel("row at the window's centre")
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(target, dpi=130)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["cli", *PICTURES, "pooling"]:
        picture = DOCS.resolve() / f"images/{name}.png"
        if name == "cli":
            (DOCS / "cli.md").write_text(cli_reference(), "utf-8")
        elif name == "pooling":
            draw_pooling(picture)
        else:
            sigcli("plot", *PICTURES[name].split(), "--quiet", "-o", picture)
