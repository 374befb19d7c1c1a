"""The comparison that the other tests rely on can fail."""

import numpy as np
import pandas as pd
import pytest
from support import assert_close, table_noise, word_noise


@pytest.mark.parametrize(
    "form",
    [list, lambda row: [row, row], lambda row: pd.DataFrame([row]).add_prefix("sig__")],
    ids=["row", "rows", "table"],
)
def test_a_tiny_column_beside_a_huge_one_is_judged_by_its_own_size(form):
    expected = form([1e20, 1e-20])
    assert_close(form([1e20 + 1e9, 1e-20 + 1e-31]), expected)
    for wrong in (0, -1e-20, 1e-20 + 1e-29):
        with pytest.raises(AssertionError, match="column 1"):
            assert_close(form([1e20, wrong]), expected)


def test_the_rows_of_a_column_share_its_size():
    assert_close([[1], [1e-12]], [[1], [0]])


@pytest.mark.parametrize(
    ("got", "expected"),
    [(np.nan, 0), (0, np.nan), (np.inf, 1), (1, np.inf), (-np.inf, np.inf), (np.nan, np.inf)],
)
def test_nans_and_infinities_must_match(got, expected):
    assert_close([1, expected], [1, expected])
    with pytest.raises(AssertionError, match="column 1"):
        assert_close([1, got], [1, expected], noise=1e300)


@pytest.mark.parametrize("odd", [np.nan, np.inf])
def test_a_nan_or_an_infinity_excuses_no_other_row(odd):
    with pytest.raises(AssertionError, match="Row 1"):
        assert_close([[odd], [2]], [[odd], [1]])


@pytest.mark.parametrize(
    ("got", "expected"), [((2,), (1, 2)), ((), (2,)), ((2, 1), (2, 2)), ((0, 2), (0, 3))], ids=str
)
def test_shapes_must_match(got, expected):
    with pytest.raises(AssertionError, match="shape"):
        assert_close(np.ones(got), np.ones(expected))


def test_zeros_are_exact_unless_their_own_column_is_allowed_noise():
    assert_close([1e-17, 0], [0, 0], noise=[1e-16, 0])
    for noise in (0, [0, 1e-16], 1e-18):
        with pytest.raises(AssertionError, match="column 0"):
            assert_close([1e-17, 0], [0, 0], noise=noise)


def test_noise_follows_the_letters_of_each_word():
    frame = pd.DataFrame({"id": 0, "t": [0, 1], "x": [0, 1e9], "y": [0, -1e-9]})
    table = pd.DataFrame(columns=["id", "sig__x__x", "sig__x_lag__y_lead", "sig__time__y__y"])
    (unit,) = word_noise(["x"], {"x": 1})
    assert unit < 1e-14
    np.testing.assert_allclose(table_noise(table, frame, {}) / unit, [1e18, 1, 1e-18])
