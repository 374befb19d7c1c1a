import numpy as np
import pandas as pd
import pytest
from support import (
    assert_close,
    assert_same,
    extract,
    numbers,
    panel,
    random_options,
    table_noise,
    walks,
)

from sigcli.algebra import segment_tree
from sigcli.jobs import scheduling


def random_window(rng):
    kinds = [
        {"rolling": int(rng.integers(1, 70))},
        {"rolling_span": int(rng.integers(0, 150))},
        {"expanding": True},
    ]
    return kinds[rng.integers(3)] | {"stride": int(rng.choice([1, 1, 3, 20]))}


def windows_as_series(frame, rolling=None, rolling_span=np.inf, stride=1, min_rows=1, **_):
    times, chosen, names = frame.t.to_numpy(), [], []
    for name in frame.id.unique():
        rows = np.flatnonzero(frame.id == name)
        for last in range((rolling or 1) - 1, len(rows), stride):
            window, end = rows[: last + 1][-(rolling or len(rows)) :], times[rows[last]]
            window = window[times[window] >= end - rolling_span]
            if len(window) >= min_rows:
                chosen.extend(window)
                names += [f"{name} {end}"] * len(window)
    return frame.iloc[chosen].assign(id=names)


@pytest.mark.parametrize("case", range(40))
def test_a_window_equals_its_rows_extracted_alone(rng, case):
    frame, options, window = panel(rng, (150, 1, 2, 37)), random_options(rng), random_window(rng)
    if window.get("rolling", 2) > 1 and window.get("rolling_span", 9) > 8:
        window["min_rows"] = int(rng.integers(1, 3))
    got, alone = (
        extract(frame, **options, **window),
        extract(windows_as_series(frame, **window), **options),
    )
    assert list(got.id + " " + got.t.astype(str)) == list(alone.id)
    assert_close(got, alone, noise=table_noise(alone, frame, options))


@pytest.mark.parametrize("case", range(20))
def test_later_rows_change_no_bit_of_an_earlier_window(rng, case):
    frame, options = panel(rng, [200], gaps=0.2), random_options(rng) | random_window(rng)
    frame.loc[: rng.integers(130), "y"] = np.nan
    early = extract(frame[:100], **options)
    assert_same(extract(frame, **options)[: len(early)], early)


def test_bits_do_not_depend_on_what_is_remembered_or_on_the_tasks(rng, monkeypatch):
    frame = panel(rng, (3000, 50, 900))
    expected = extract(frame, rolling=700)
    monkeypatch.setattr(segment_tree, "_REMEMBERED_FLOATS", 500)
    monkeypatch.setattr(scheduling, "_TASK_FLOATS", 2000)
    assert_same(extract(frame, rolling=700, threads=3), expected)


@pytest.mark.slow
@pytest.mark.parametrize("window", [{"rolling": 1000}, {"expanding": True}])
def test_no_drift_over_a_million_rows(rng, window):
    rows = 1_000_000
    frame = pd.DataFrame(
        {"id": 0, "t": np.arange(rows), "x": 1000 + 50 * walks(rng, rows, 1)[:, 0]}
    )
    options = {"cumsum": "rolling" in window, "basepoint": True}
    last = numbers(extract(frame, **window, **options))[-1]
    alone = numbers(extract(frame.tail(window.get("rolling", rows)), **options))[0]
    np.testing.assert_allclose(last, alone, rtol=1e-10)


def test_a_span_of_dates_includes_its_far_end():
    days = pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-04", "2024-01-07"])
    table = extract(
        pd.DataFrame({"id": 0, "t": days, "x": [1, 2, 4, 8]}), rolling_span="48h", words="x"
    )
    assert list(table.t) == list(days)
    assert list(table.sig__x) == [0, 1, 2, 0]


def test_a_span_of_decimals_includes_its_far_end():
    table = extract(
        pd.DataFrame({"id": 0, "t": [0.1, 0.4], "x": [1, 2]}), rolling_span=0.3, words="x"
    )
    assert list(table.sig__x) == [0, 1]


def test_windows_before_a_channel_is_observed_are_null_and_keep_their_last_row():
    rows = pd.DataFrame(
        {"id": 0, "t": range(4), "x": [1, 2, 4, 8], "y": [None, None, 5, 7], "label": list("abcd")}
    )
    table = extract(rows, rolling=2, words="x,y,x__y")
    assert list(table.label) == ["b", "c", "d"]
    assert_close(table, [[1, np.nan, np.nan], [2, 0, 0], [4, 2, 4]])
