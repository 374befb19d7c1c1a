"""--counts, --events and --standardize-each, against columns that are made here."""

import numpy as np
import pandas as pd
import pytest
from support import (
    assert_close,
    assert_same,
    cases,
    extract,
    extract_and_warnings,
    numbers,
    panel,
    random_options,
    table_noise,
    with_events,
)


def tallies(frame):
    marks = {
        "x_count": frame.x.notna(),
        "y_count": frame.y.notna(),
        "e_down": frame.e == "down",
        "e_up": frame.e == "up",
    }
    return pd.DataFrame(marks).astype(float)


@pytest.mark.parametrize("case", cases(40, quick=10))
def test_tallies_are_summed_once_and_never_transformed(rng, case):
    frame = with_events(rng, panel(rng, gaps=0.25))
    frame.loc[frame.id == "s5", "y"] = np.nan
    options = random_options(rng) | {"depth": 2, "standardize": case % 2 == 0}
    got = extract(frame, **options, counts=True, events="e")
    values, marks = frame[["x", "y"]], tallies(frame)
    if options["log_values"]:
        values = np.log(values)
    if options["standardize"]:
        values = (values - values.mean()) / values.std(ddof=0)
    if not options["cumsum"]:
        marks = marks.groupby(frame.id).cumsum()
    plain = options | {"log_values": False, "standardize": False}
    expected = extract(frame[["id", "t"]].join(values).join(marks), **plain)
    assert list(got) == list(expected)
    assert_close(got, expected, noise=table_noise(expected, frame, options))


@pytest.mark.parametrize("window", [{"rolling": 5}, {"rolling_span": 9}, {"expanding": True}])
def test_each_window_sums_its_own_tallies(rng, window):
    frame = with_events(rng, panel(rng, gaps=0.25))
    options = window | {"cumsum": True, "basepoint": True, "depth": 2}
    expected = extract(frame.drop(columns="e").join(tallies(frame)), **options)
    assert_same(extract(frame, **options, counts=True, events="e"), expected)


def test_counts_of_stacked_input(rng):
    frame = panel(rng, gaps=0.25).dropna(subset=["x", "y"], how="all")
    stacked = frame.melt(["id", "t"], var_name="k").dropna().sort_values("id", kind="stable")
    assert_same(extract(stacked, kind="k", counts=True), extract(frame, counts=True))


@pytest.mark.parametrize(
    "more",
    [{}, {"standardize": True, "standardize_each": True, "counts": True, "log_values": True}],
)
def test_events_need_no_numeric_channel(save, tmp_path, more):
    source = save("id,t,e\na,0,10\na,1,9\na,2,\na,3,9\nb,0,\n")
    options = {"events": "e", "depth": 1, "basepoint": True, "time_aug": "none"}
    table = extract(source, **options, **more, save_recipe=tmp_path / "r.toml")
    assert table.to_dict("list") == {"id": ["a", "b"], "sig__e_9": [2, 0], "sig__e_10": [1, 0]}
    assert_same(extract(source, recipe=tmp_path / "r.toml"), table)


@pytest.mark.parametrize(
    "cells",
    [
        pd.Series([2, 1, None, 2], dtype="Int8"),
        pd.Series([2.0, 1.0, np.nan, 2.0]),
        pd.Series(["2", "1", None, "2"], dtype="category"),
        pd.Series(["2", "1", "", "2"]),
    ],
    ids=lambda cells: str(cells.dtype),
)
def test_events_of_any_type_are_those_of_text(save, cells):
    expected = extract(save("id,t,e\na,0,2\na,1,1\na,2,\na,3,2\n"), events="e")
    assert_same(extract(pd.DataFrame({"id": "a", "t": range(4), "e": cells}), events="e"), expected)


def test_an_unseen_event_is_ignored_with_a_warning(rng, tmp_path):
    recipe, later = tmp_path / "r.toml", with_events(rng, panel(rng), ("up", "new", None))
    extract(with_events(rng, panel(rng)), events="e", save_recipe=recipe)
    got, warnings = extract_and_warnings(later, recipe=recipe)
    assert f"Ignored {(later.e == 'new').sum()} events that the recipe has not seen" in warnings
    assert_same(got, extract(later.assign(e=later.e.mask(later.e == "new")), recipe=recipe))
    assert not got.sig__e_down.any()


def test_a_late_event_and_a_spelling_of_missing(save, small_blocks):
    rows = "".join(f"a,{t},{'up' if t % 2 else '?'}\n" for t in range(60))
    source = save(f"id,t,e\n{rows}a,60,down\n")
    table, warnings = extract_and_warnings(source, events="e", na_values="?", depth=1)
    assert table.iloc[0].to_dict() == {"id": "a", "sig__time": 1, "sig__e_down": 1, "sig__e_up": 30}
    assert not warnings


@pytest.mark.parametrize("case", cases(20, quick=6))
def test_each_series_is_standardized_by_itself(rng, case):
    frame = with_events(rng, panel(rng))
    frame.loc[frame.id == "s0", "y"] = 0.1
    options = random_options(rng) | {"depth": 2, "counts": True, "events": "e"}
    got = extract(frame, **options, standardize_each=True, standardize=case % 2 == 0)
    values = np.log(frame[["x", "y"]]) if options["log_values"] else frame[["x", "y"]]
    scaled = values.groupby(frame.id).transform(
        lambda v: (v - v.mean()) / v.std(ddof=0) if v.nunique() > 1 else v * 0
    )
    expected = extract(frame.assign(**scaled), **options | {"log_values": False})
    noise = table_noise(expected, frame, options | {"standardize_each": True})
    assert_close(got, expected, noise=noise)
    assert not numbers(got.filter(regex="__y(_lag|_lead)?(__|$)"))[0].any()


def test_each_window_is_standardized_by_itself(rng):
    frame = panel(rng, [20])
    got = extract(frame, rolling=6, standardize_each=True, basepoint=True, words="x")
    windows = frame.x.rolling(6)
    assert_close(got, ((frame.x - windows.mean()) / windows.std(ddof=0))[5:].to_numpy()[:, None])


@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e200, 0), (1, 2.0**50)])
def test_standardizing_each_holds_at_any_size(rng, scale, shift):
    frame = panel(rng).assign(x=lambda f: (f.x * 10).round())
    got = extract(frame.assign(x=frame.x * scale + shift), standardize_each=True)
    assert_close(got, extract(frame, standardize_each=True))
