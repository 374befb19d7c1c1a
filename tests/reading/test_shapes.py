"""Matching the shapes of cells must find what matching each cell finds."""

import re

import pyarrow as pa
import pytest

from sigcli.arrow import TEXT
from sigcli.reading.cells.shapes import ShapedText


@pytest.mark.parametrize(
    "pattern",
    [r"(?P<a>\d{1,2})\.(?P<b>\d+)", r"(?P<a>\d+)é?(?P<b>\d{2})?", r"(?P<a>[1-4])\.(?P<b>\d*)"],
)
def test_fields_are_those_of_a_regular_expression(rng, pattern):
    cells = ["".join(rng.choice(list("01479.é"), rng.integers(6))) for _ in range(2000)]
    cells[::50] = [None] * 40
    shaped = ShapedText(pa.array(cells, TEXT)[7:])
    rows, fields = shaped.take_matching(pattern)
    found = {
        row: m for row, cell in enumerate(cells[7:]) if (m := re.fullmatch(pattern, cell or ""))
    }
    assert list(rows) == list(found)
    for name in "ab":
        assert fields[name].text().to_pylist() == [m[name] or "" for m in found.values()]
        assert list(fields[name].integers()) == [int(m[name] or 0) for m in found.values()]
    assert len(shaped.take_matching(pattern)[0]) == 0
