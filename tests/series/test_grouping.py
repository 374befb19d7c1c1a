"""Which rows make a series, and the order of both."""

import pandas as pd
import pytest
from support import assert_same, extract, extract_and_warnings, numbers, panel

from sigcli import SigcliError


def test_keys_of_two_columns_do_not_run_together():
    rows = pd.DataFrame(
        {"a": ["x", "x,y", "x"], "b": ["y,z", "z", "y,z"], "t": range(3), "v": [1, 2, 5]}
    )
    assert list(extract(rows, id="a,b").sig__v) == [4, 0]


def test_many_series_come_in_order_of_first_appearance(rng, save, small_blocks):
    ids = rng.integers(0, 150, 400)
    frame = pd.DataFrame({"id": ids, "t": range(len(ids)), "x": rng.integers(99, size=len(ids))})
    table = extract(save(frame.to_csv(index=False)), words="x")
    values = frame.groupby("id", sort=False).x
    assert list(table.id) == list(frame.id.unique())
    assert list(table.sig__x) == list(values.last() - values.first())


def test_without_a_time_column_rows_keep_their_order(save):
    path, options = save("id,x\na,3\nb,0\na,1\na,7\n"), {"time_aug": "elapsed", "depth": 1}
    table, warnings = extract_and_warnings(path, **options)
    assert numbers(table).tolist() == [[2, 4], [0, 0]]
    assert "--row-order" in warnings
    assert extract_and_warnings(path, row_order=True, **options)[1] == ""


def test_short_series_are_left_out_with_a_warning(rng):
    frame = panel(rng)
    table, warnings = extract_and_warnings(frame, min_rows=3)
    assert_same(table, extract(frame).drop([1, 2]))
    assert "2 series with fewer than 3 rows, such as series 's1'" in warnings


def test_the_limit_on_series(rng, monkeypatch):
    monkeypatch.setattr("sigcli.series.keys.MOST_SERIES", 5)
    with pytest.raises(SigcliError, match="about 5 series or more"):
        extract(panel(rng))
