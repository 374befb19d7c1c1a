"""Writes the parts of the manual that come from the program: cli.md and the pictures."""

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


if __name__ == "__main__":
    (DOCS / "cli.md").write_text(cli_reference(), "utf-8")
    for name, arguments in PICTURES.items():
        sigcli("plot", *arguments.split(), "--quiet", "-o", DOCS.resolve() / f"images/{name}.png")
