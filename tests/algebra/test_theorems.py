"""The theorems and worked values of "Path Signatures for Feature Extraction"."""

import math

import numpy as np
import pandas as pd
import pytest
import reference
from support import SAMPLES, assert_close, extract, numbers, walks, word_noise

import sigcli


@pytest.fixture(params=range(12))
def case(rng):
    channels, depth = int(rng.integers(1, 5)), int(rng.integers(2, 6))
    return walks(rng, int(rng.integers(4, 80)), channels), channels, depth


def test_chens_identity(rng, case):
    path, channels, depth = case
    cut = rng.integers(1, len(path) - 1)
    halves = sigcli.signature([path[: cut + 1], path[cut:]], depth)
    product = reference.multiply(*(reference.levels_of(half, channels, depth) for half in halves))
    assert_close(sigcli.signature(path, depth), reference.flat(product))


def test_the_shuffle_product(rng, case):
    path, channels, depth = case
    value = dict(
        zip(reference.all_words(channels, depth), sigcli.signature(path, depth), strict=True)
    )
    for _ in range(20):
        word, cut = tuple(rng.integers(channels, size=depth)), rng.integers(1, depth)
        u, v = word[:cut], word[cut:]
        assert_close(sum(value[w] for w in reference.shuffles(u, v)), value[u] * value[v])


def test_reparametrisation_and_translation_change_nothing(rng, case):
    path, _, depth = case
    rows = np.arange(len(path))
    moments = np.sort(np.concatenate([rows, rows[::3], rng.uniform(0, rows[-1], 50)]))
    slower = np.column_stack([np.interp(moments, rows, channel) for channel in path.T])
    assert_close(sigcli.signature(slower + 7, depth), sigcli.signature(path, depth))


def test_a_tree_like_excursion_changes_nothing(rng, case):
    path, channels, depth = case
    cut = rng.integers(len(path))
    out = path[cut] + walks(rng, 9, channels)
    with_spike = np.concatenate([path[: cut + 1], out, out[-2::-1], path[cut:]])
    noise = word_noise(reference.all_words(channels, depth), np.ptp(with_spike, axis=0))
    assert_close(sigcli.signature(with_spike, depth), sigcli.signature(path, depth), noise=noise)


@pytest.mark.parametrize("depth", [1, 8, 9, 32])
def test_one_dimension_gives_the_terms_of_the_exponential(rng, depth):
    path = rng.uniform(0, 0.1, (50, 1)).cumsum(axis=0)
    expected = [np.ptp(path) ** n / math.factorial(n) for n in range(1, depth + 1)]
    np.testing.assert_allclose(sigcli.signature(path, depth), expected, rtol=1e-12)


def test_the_table_of_the_cubic_curve():
    table = extract(SAMPLES / "curve.csv", path="spline", time_aug="none", constant=True)
    third = [1 / 6, 4 / 35, 4 / 105, 1 / 24, -16 / 105, -1 / 12, 1 / 24, 0]
    expected = [1, 1, 0, 1 / 2, 4 / 15, -4 / 15, 0, *third]
    noise = word_noise([(), *reference.all_words(2, 3)], sizes=[1, 1])
    assert_close(numbers(table)[0], expected, 1e-14, noise=noise)


def test_the_parabola():
    """The paper prints 2/5 for the second, but the integral of 2 t^4 / 3 is 2/15."""
    rows = pd.DataFrame({"id": 0, "t": [0, 0.5, 1], "x": [0, 0.25, 1]})
    table = extract(rows, path="spline", spline_degree=2, words="time__x,x__time__x")
    assert_close(table, [[2 / 3, 2 / 15]], 1e-15)


@pytest.mark.parametrize(
    ("options", "first", "second"),
    [
        ({"time_aug": "elapsed"}, "0123456", "3225541"),
        ({"time_aug": "elapsed", "path": "step"}, "0112233445566", "3322225555441"),
        ({"time_aug": "none", "lead_lag": True}, "3322225555441", "3222255554411"),
    ],
)
def test_the_three_drawn_paths_of_the_stream(options, first, second):
    corners = [(int(a), int(b)) for a, b in zip(first, second, strict=True)]
    expected = reference.flat(reference.signature(corners, 3))
    assert_close(numbers(extract(SAMPLES / "stream.csv", **options))[0], expected)
