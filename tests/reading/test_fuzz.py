"""Seeded random dialects, and seeded random damage."""

import csv
import faulthandler
import gzip
import io

import pandas as pd
import pyarrow as pa
import pytest
from support import PATIENCE, arrow, assert_same, cases, damaged, extract, panel, parquet

from sigcli import SigcliError
from sigcli.reading import byte_input

DATES = [
    "%Y-%m-%d",
    "%Y-%m-%dT%H:%M:%S",
    "%d/%m/%Y",
    "%m/%d/%Y %I:%M %p",
    "%d.%m.%y",
    "%b %d, %Y",
    "%d-%b-%y",
]


@pytest.fixture
def frame(rng):
    frame = panel(rng, (20, 1, 5), gaps=0.1)
    frame["id"] = frame.id.map({"s0": "Zoë, Jr.", "s1": "007", "s2": 'say "hi";\nnow'})
    frame["t"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(frame.t, "D")
    frame["x"] = (frame.x * 1234.5 - 2000).round(2)
    return frame


def in_random_dialect(rng, frame):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    marks = str.maketrans(
        {".": (decimal := pick(".", ",")), ",": pick("", " ", "'", "." if decimal == "," else ",")}
    )
    dress, minus, gap = (
        pick("{}", "{}", "${}", "{} €"),
        pick("-{}", "({})", "{}-"),
        pick("", "NA", "-", "null"),
    )

    def number(value):
        text = f"{abs(value):,}".translate(marks)
        return gap if pd.isna(value) else dress.format(text) if value >= 0 else minus.format(text)

    cells = frame.assign(
        t=frame.t.dt.strftime(pick(*DATES)), x=frame.x.map(number), y=frame.y.map(number)
    )
    cells = cells[list(rng.permutation(cells.columns))]
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=pick(*",;\t|"), lineterminator=pick("\n", "\r\n"), quoting=pick(0, 1)
    )
    extra = pick([], [""], ["", ""])
    writer.writerows(pick([], [["Monthly report"], []], [["# a comment"]]))
    writer.writerow(
        [
            *(
                pick(name, f" {name} ") if name == "id" else pick(name, name.upper())
                for name in cells
            ),
            *extra,
        ]
    )
    for row in cells.to_numpy().tolist():
        writer.writerows([row + extra, *pick([], [], [], [[]], [[""] * 4])])
    return pick(bytes, gzip.compress)(
        text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    )


@pytest.mark.parametrize("case", cases(150, quick=30))
def test_any_dialect_gives_the_same_features(rng, frame, save, monkeypatch, case):
    options = {"channels": "x,y", "time_aug": "elapsed", "basepoint": True, "depth": 2}
    expected = extract(frame, **options)
    monkeypatch.setattr(byte_input, "BLOCK_BYTES", int(rng.choice([300, 1 << 20])))
    assert_same(
        extract(save(in_random_dialect(rng, frame)), **options).rename(columns=str.lower), expected
    )


@pytest.mark.parametrize("case", cases(24, quick=5))
def test_damage_gives_a_result_or_a_clean_error(rng, frame, save, case):
    table = pa.table(frame)
    content = [
        in_random_dialect(rng, frame),
        parquet(table),
        arrow(table),
        arrow(table, pa.ipc.new_stream),
        frame.to_csv().encode(),
    ][case % 5]
    refusals = []
    faulthandler.dump_traceback_later(PATIENCE, exit=True)
    for _ in range(25):
        try:
            extract(
                save(damaged(rng, content)), depth=1, bad_rows=str(rng.choice(["error", "skip"]))
            )
        except SigcliError as refusal:
            refusals.append(str(refusal))
    faulthandler.cancel_dump_traceback_later()
    assert refusals
    assert all(refusal.replace("\n", "").isprintable() for refusal in refusals)
