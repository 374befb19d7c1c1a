"""Whole series, under every mix of options."""

import numpy as np
import pandas as pd
import pytest
import reference
from support import (
    assert_close,
    assert_same,
    cases,
    extract,
    numbers,
    panel,
    random_options,
    table_noise,
)


@pytest.mark.parametrize("case", cases(80, quick=20))
def test_random_options_match_the_reference(rng, case):
    frame, options = panel(rng, (11, 1, 2, 3, 5, 6)), random_options(rng)
    expected = [
        reference.features(rows.t, rows[["x", "y"]].to_numpy(), **options)
        for _, rows in frame.groupby("id")
    ]
    got = extract(frame.sample(frac=1, random_state=case), **options).sort_values("id")
    tolerance = 1e-9 if options["path"] == "spline" else 1e-11
    assert_close(got, expected, tolerance, noise=table_noise(got, frame, options))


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
