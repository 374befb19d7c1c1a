"""From the time column to elapsed time."""

import pandas as pd
import pytest
from support import extract


def test_differences_of_large_integer_times_are_exact():
    rows = pd.DataFrame({"id": 0, "t": [2**62, 2**62 + 3], "x": 0})
    assert extract(rows, time_aug="elapsed", depth=1).sig__time[0] == 3


@pytest.mark.parametrize(
    ("unit", "expected"),
    [("ms", 129_600_000), ("s", 129_600), ("min", 2160), ("h", 36), ("d", 1.5)],
)
def test_time_units(unit, expected):
    rows = pd.DataFrame(
        {"id": 0, "t": pd.to_datetime(["2024-01-01 00:00", "2024-01-02 12:00"]), "x": 0}
    )
    assert extract(rows, time_aug="elapsed", time_unit=unit).sig__time[0] == expected
