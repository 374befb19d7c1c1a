"""Column roles, gaps, repeated times, bad rows and stacked input."""

import numpy as np
import pandas as pd
import pytest
from support import assert_close, assert_same, extract, extract_and_warnings, numbers, panel

from sigcli import SigcliError

NAN = np.nan


@pytest.mark.parametrize(
    ("text", "options", "columns"),
    [
        ("Ticker,DS,x,Target\na,1,2,3\n", {}, "Ticker Target x"),
        ("site,when,x,label\na,2024-01-01,2,up\n", {}, "site label x"),
        (",id,t,y,x,note\n0,a,1,2,3,hi\n", {}, "id y x"),
        ("Unnamed: 0,id,t,x,y\n0,a,1,2,3\n", {"exclude": "x"}, "id y"),
        ("id,t,x,label\na,1,2,3\n", {"channels": "label,X"}, "id label x"),
        ('id,t,"a,b",a,b\na,1,2,3,4\n', {"channels": ["a,b", "b,a"]}, "id a_b b a"),
        ("shop,item,t,x\n1,2,0,5\n", {"id": "shop,item"}, "shop item x"),
        ("id,t,x,X\na,1,2,3\n", {"channels": "X"}, "id X"),
        ("id,t,x,n,n\na,1,2,p,q\n", {}, "id x"),
        ("id,t,x,empty\na,1,2,\n", {}, "id x"),
    ],
)
def test_roles(save, text, options, columns):
    table = extract(save(text), depth=1, time_aug="none", **options)
    assert " ".join(table).replace("sig__", "") == columns


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,symbol,t,x\na,b,1,2\n", {}, "Any of 'id', 'symbol' could be the id"),
        ("id,date,time,x\na,2024-01-01,10:00,2\n", {}, "--time DATE,CLOCK"),
        ("a,t,x\n1,1,2\n", {}, "--id.*'a', 't', 'x'"),
        ("id,t,note\na,1,hi\n", {}, "--channels"),
        ("id,t,price\na,1,2\n", {"channels": "prize"}, "Did you mean 'price'"),
        ("id,t,xa,XA\na,1,2,3\n", {"channels": "Xa"}, "could be any of"),
        ("id,t,x,x\na,1,2,3\n", {}, "several columns named 'x'"),
        ("id,t,x\na,1,2\n", {"id": "id", "keep": "id"}, "two columns named 'id'"),
        ("id,t,x\na,1,2\na,2,oops\na,3,4\n", {}, "line 3, column 'x': 'oops' is not a number"),
        ("id,t,x\na,1,2\n\n\n,2,3\n", {}, "line 5, column 'id': the ID is empty"),
        ("id,t,x\na,1,2\na,,3\n", {}, "line 3, column 't': there is no time"),
        ("id,t,x\na,1,2\na,2,-inf\n", {}, "line 3, column 'x': '-inf' is infinite"),
        ("id,t,x\na,1,2\na,2\na,3,4\n", {}, "line 3: 2 cells where the header has 3"),
        ("id,t,x\na,1,\na,2,1\n", {"missing": "error"}, "'x' in series 'a' at time 1. --missing"),
        ("id,t,x\na,1,2\na,1,3\n", {"duplicates": "error"}, "series 'a' at time 1. --duplicates"),
    ],
)
def test_refusals(save, text, options, message):
    with pytest.raises(SigcliError, match=message):
        extract(save(text), **options)


@pytest.mark.parametrize(
    ("cells", "ids", "kept"),
    [
        (["12", "-3"], [12, -3], [12, -3]),
        (["007", "7"], ["007", "7"], ["007", "7"]),
        (["NA", "1e5"], ["NA", "1e5"], ["NA", "1e5"]),
        (["1.5", "2"], ["1.5", "2"], [1.5, 2.0]),
        (["+1", "1"], ["+1", "1"], ["+1", "1"]),
        (["a ", "a"], ["a ", "a"], ["a ", "a"]),
        (["9" * 20, "1"], ["9" * 20, "1"], ["9" * 20, "1"]),
    ],
)
def test_ids_and_kept_cells_are_never_reformatted(save, cells, ids, kept):
    table = extract(save("id,t,x,label\n" + "".join(f"{cell},0,1,{cell}\n" for cell in cells)))
    assert (list(table.id), list(table.label)) == (ids, kept)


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


def test_each_file_as_a_series(save):
    files = [save("x\n1\n4\n", "left.csv"), save("x\n1\n0\n", "b/right.v2.csv")]
    table = extract(files, id_from_file=True, row_order=True)
    assert (list(table.id), list(table.sig__x)) == (["left", "right.v2"], [3, -1])
    with pytest.raises(SigcliError, match="both be series 'left'"):
        extract([*files, save("x\n1\n", "b/left.csv")], id_from_file=True)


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
    "spelling", ["", " ", "NA", "N/A", "#N/A", "null", "NULL", "None", "NaN", "-", ".", "?"]
)
def test_spellings_of_missing(save, spelling):
    assert extract(save(f"id,t,x\na,0,1\na,1,3\na,2,{spelling}\n")).sig__x[0] == 2


def test_more_spellings_of_missing(save):
    assert (
        extract(save("id,t,x\na,0,1\na,1,3\na,2,-999.0\na,3,lost\n"), na_values="-999,lost").sig__x[
            0
        ]
        == 2
    )


def test_a_channel_never_observed_nulls_its_words_only(rng):
    frame, options = (
        panel(rng, [9]),
        {"lead_lag": True, "logsig": True, "dyadic": 1, "reset": True, "constant": True},
    )
    table, warnings = extract_and_warnings(frame.assign(y=NAN), **options)
    without = extract(frame.drop(columns="y"), **options)
    assert_close(table[without.columns], without)
    assert table.drop(columns=without.columns).isna().all(axis=None)
    assert "'y' in series 's0'" in warnings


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


def test_bad_rows_are_skipped_and_counted(save):
    text = "id,t,x\na,0,1\n,1,2\na,,2\na,2\na,3,oops\na,4,inf\na,5,2,2\na,6,5\na,7,6\na,8,8\n"
    table, warnings = extract_and_warnings(save(text), bad_rows="skip")
    assert table.sig__x[0] == 7
    assert "Skipped 6 bad rows" in warnings


@pytest.mark.parametrize("duplicates", ["keep", "first", "last", "mean"])
def test_stacked_input_equals_its_wide_twin(rng, duplicates):
    wide = panel(rng)
    wide = pd.concat([wide, wide[::4].assign(x=2.0, y=1.0)], ignore_index=True)
    stacked = wide.melt(["id", "t"], ["y", "x"], "sensor")
    options = {"duplicates": duplicates, "standardize": True, "basepoint": True}
    assert_same(extract(stacked, kind="sensor", **options), extract(wide, **options))


def test_stacked_kinds_at_different_times_are_joined(save):
    table = extract(
        save("id,t,k,v\na,0,10,1\na,1,9,5\na,2,10,3\na,3,9,8\nb,0,9,1\n"),
        kind="k",
        time_aug="none",
        depth=2,
    )
    wide = pd.DataFrame(
        {"id": list("aaaab"), "t": [0, 1, 2, 3, 0], "9": [5, 5, 5, 8, 1], "10": [1, 1, 3, 3, NAN]}
    )
    assert_same(table, extract(wide, time_aug="none", depth=2))


def test_a_series_may_span_files_with_columns_in_any_order(save):
    files = [
        save("id,t,x\na,2,5\n", "1.csv"),
        save("X;ID;T\n1,5;a;0\n", "2.csv"),
        save("id,t,x\n", "3.csv"),
    ]
    assert extract(files).sig__x[0] == 3.5
    with pytest.raises(SigcliError, match=r"1\.csv has no column 'y'"):
        extract([files[0], save("id,t,x,y\na,3,1,1\n", "4.csv")])
