"""Missing values and repeated times."""

import pandas as pd
import pytest
from support import assert_close, assert_same, extract, extract_and_warnings


@pytest.mark.parametrize(
    ("policy", "times", "filled", "warning"),
    [
        ("ffill", [0, 1, 2, 5, 6], [2, 2, 2, 6, 6], "Filled 3 missing cells"),
        ("interpolate", [0, 1, 2, 5, 6], [2, 2, 3, 6, 6], "Filled 3 missing cells"),
        ("drop", [1, 5], [2, 6], "Dropped 3 rows"),
    ],
)
def test_missing_values(save, policy, times, filled, warning):
    path = save("id,t,x\nb,0,9\na,0,NA\na,1,2\na,2,?\na,5,6\na,6,\n")
    table, warnings = extract_and_warnings(path, missing=policy, basepoint=True)
    assert_same(
        table[1:], extract(pd.DataFrame({"id": "a", "t": times, "x": filled}), basepoint=True)
    )
    assert warning in warnings
    assert "'x' in series 'a' at time 0" in warnings


@pytest.mark.parametrize(
    ("policy", "values", "label"),
    [
        ("keep", [1, 2, 6, 6], "d"),
        ("first", [1, 2], "b"),
        ("last", [1, 1], "d"),
        ("mean", [1, 4], "d"),
    ],
)
def test_repeated_times(save, policy, values, label):
    path = save("id,t,x,label\na,1,2,b\na,1,6,c\na,0,1,a\na,1,,d\n")
    table, warnings = extract_and_warnings(path, duplicates=policy)
    assert_close(
        table, extract(pd.DataFrame({"id": "a", "t": [0, 1, 1, 1][: len(values)], "x": values}))
    )
    assert table.label[0] == label
    assert "2 repeated times, such as series 'a' at time 1" in warnings
