"""Whole series, under every mix of options."""

import numpy as np
import pandas as pd
import pytest
import reference
from support import (
    assert_close,
    assert_same,
    extract,
    extract_and_warnings,
    numbers,
    panel,
    random_options,
)

from sigcli import SigcliError


@pytest.mark.parametrize("case", range(80))
def test_random_options_match_the_reference(rng, case):
    frame, options = panel(rng, (11, 1, 2, 3, 5, 6)), random_options(rng)
    expected = [
        reference.features(rows.t, rows[["x", "y"]].to_numpy(), **options)
        for _, rows in frame.groupby("id")
    ]
    got = extract(frame.sample(frac=1, random_state=case), **options).sort_values("id")
    assert_close(got, expected, 1e-9 if options["path"] == "spline" else 1e-11)


@pytest.mark.parametrize("case", range(12))
def test_chosen_words_equal_the_same_columns_of_the_whole(rng, case):
    frame, options = panel(rng), random_options(rng) | {"logsig": False, "depth": 4}
    whole = extract(frame, **options)
    words = [name.removeprefix("sig__") for name in whole if name.startswith("sig__")]
    chosen = extract(frame, **options, words=list(rng.choice(words, 4, replace=False)))
    assert_close(chosen, whole[chosen.columns])


def test_a_long_word_over_many_channels(rng):
    frame = panel(rng, [15], channels="abcdefghijklmnopqrsu")
    word = "aubucudueuau"
    steps = frame[list(word)].diff().dropna().to_numpy()
    value = np.eye(len(word) + 1)[0]
    for step in steps:  # The word's prefixes move by the exponential of a nilpotent matrix.
        shift, term = np.diag(step, 1), value
        for n in range(1, len(word) + 1):
            term = term @ shift / n
            value = value + term
    assert_close(extract(frame, words="__".join(word)), [[value[-1]]])


@pytest.mark.parametrize("path", ["linear", "step", "hold", "spline"])
def test_dyadic_halves_multiply_to_the_whole(rng, path):
    frame, options = panel(rng), {"path": path, "time_aug": "elapsed"}
    table, whole = extract(frame, dyadic=1, **options), numbers(extract(frame, **options))
    halves = (table.filter(like=f"_{part}of2").to_numpy() for part in (1, 2))
    products = [
        reference.flat(
            reference.multiply(reference.levels_of(a, 3, 3), reference.levels_of(b, 3, 3))
        )
        for a, b in zip(*halves, strict=True)
    ]
    assert_close(products, whole)


def test_a_jump_at_a_cut_belongs_to_the_earlier_part_despite_rounding():
    rows = pd.DataFrame({"id": 0, "t": [0.1, 0.4, 0.7], "x": [0, 1, 3]})
    table = extract(rows, path="step", dyadic=1, words="x")
    assert numbers(table).tolist() == [[3, 1, 2]]


def test_words_of_time_alone_are_exactly_constant(rng):
    table = extract(panel(rng, range(2, 40)), depth=4, dyadic=1, basepoint=True)
    of_time = table.filter(regex=r"^sig(_\dof2)?(__time)+$")
    assert (of_time == [1, 1 / 2, 1 / 6, 1 / 24] * 3).all(axis=None)


def test_standardize_uses_all_observed_cells_in_any_order(rng):
    frame = panel(rng, gaps=0.2).assign(z=0.1)
    logs = np.log(frame[["x", "y"]])
    by_hand = frame.assign(**(logs - logs.mean()) / logs.std(ddof=0), z=0.0)
    options = {"log_values": True, "standardize": True, "basepoint": True}
    table = extract(frame, **options)
    assert_close(table, extract(by_hand, basepoint=True))
    assert_same(extract(frame[::-1], **options).sort_values("id"), table)


def test_standardize_keeps_the_digits_of_values_far_from_zero():
    rows = pd.DataFrame({"id": 0, "t": [0, 1], "x": [1e15, 1e15 + 2]})
    assert extract(rows, standardize=True, words="x").sig__x[0] == 2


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


def test_float32_is_narrowed_on_output_only(rng):
    frame = panel(rng)
    assert np.array_equal(
        numbers(extract(frame, dtype="float32")), numbers(extract(frame)).astype(np.float32)
    )


def test_short_series_are_left_out_with_a_warning(rng):
    frame = panel(rng)
    table, warnings = extract_and_warnings(frame, min_rows=3)
    assert_same(table, extract(frame).drop([1, 2]))
    assert "2 series with fewer than 3 rows, such as series 's1'" in warnings


def test_letters_are_safe_and_distinct():
    rows = pd.DataFrame(
        [[0, 0, 1, 1, 1, 1, 1]],
        columns=["id", "t", "Volume (USD)", "%", "volume__usd", "Time", "Größe"],
    )
    names = list(extract(rows, time="t", depth=1))[1:]
    assert names == [
        f"sig__{n}" for n in ("time", "Volume_USD", "c2", "volume_usd_2", "Time_2", "Größe")
    ]


@pytest.mark.parametrize(
    ("x", "t", "options", "message"),
    [
        ([1, 0], [0, 1], {"log_values": True}, "'x' is 0.0 in series 'a' at time 1"),
        ([1, 2], [5, 5], {"path": "spline"}, "distinct times"),
        ([0, 1e200], [0, 1], {}, "series 'a' overflow to infinity. Try --standardize"),
        ([0, 1e20], [0, 1], {"dtype": "float32"}, "--dtype float64"),
        ([1, 2], [0, 1], {"words": "x__tim"}, "Did you mean 'time'"),
        ([1, 2], [0, 1], {"words": "x,x"}, "twice"),
        ([1, 2], [0, 1], {"words": "x", "logsig": True}, "not with --logsig"),
        ([1, 2], [0, 1], {"depth": 18}, "524,286 features"),
        ([1, 2], [0, 1], {"depth": 10**9}, "no depth over 32"),
        ([1, 2], [0, 1], {"dyadic": 30}, "--max-features"),
        ([1, 2], [0, 1], {"rolling": 2, "expanding": True}, "Choose one"),
        ([1, 2], [0, 1], {"rolling": 2, "missing": "interpolate"}, "later rows"),
        ([1, 2], [0, 1], {"rolling_span": "3d"}, "plain number"),
    ],
)
def test_refusals(x, t, options, message):
    with pytest.raises(SigcliError, match=message):
        extract(pd.DataFrame({"id": "a", "t": t, "x": x}), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_aug": "none"}, "only on the end points"),
        ({"time_aug": "none", "lead_lag": True, "path": "step"}, "changes nothing"),
        ({"stride": 2}, "--stride changes nothing"),
        ({"expanding": True, "standardize": True}, "later rows affect earlier windows"),
    ],
)
def test_warnings_about_options(rng, options, message):
    assert message in extract_and_warnings(panel(rng, channels="x"), **options)[1]
