"""Words that are zero, tiny or huge, each against its own value in exact fractions."""

from fractions import Fraction
from itertools import product
from math import factorial

import numpy as np
import pandas as pd
import pytest
from support import cases, extract, numbers

import sigcli
from sigcli.algebra import signatures


def exact_signature(steps, words):
    """By Chen's identity, a step at a time."""
    prefixes = sorted({word[:n] for word in words for n in range(1, len(word) + 1)}, key=len)
    values = dict.fromkeys(prefixes, Fraction(0)) | {(): Fraction(1)}
    for step in steps:
        step = list(map(Fraction, step))
        for word in reversed(prefixes):
            term = Fraction(1)
            for cut in reversed(range(len(word))):
                if not (term := term * step[word[cut]] / (len(word) - cut)):
                    break
                values[word] += values[word[:cut]] * term
    return np.array([float(values[word]) for word in words])


def assert_word_by_word(got, points, depth):
    """A word may be off by a share of what it would be if no step went backwards, and no more."""
    steps = np.diff(points, axis=0)
    words = [w for n in range(1, depth + 1) for w in product(range(points.shape[1]), repeat=n)]
    exact = exact_signature(steps, words)
    sizes = exact_signature(abs(steps), words) if (steps < 0).any() else exact
    assert not got[sizes == 0].any()
    assert (abs(got - exact) <= 1e-10 * sizes).all()


def awkward_path(rng, case, length=25):
    """Channels that take turns, or that only rise by steps of many sizes. All sums are exact."""
    steps = rng.integers(1, 2**20, (length, 3)) / 2**20
    if case % 3 == 0:
        steps *= 2.0 ** -rng.integers(0, 25, steps.shape) * (rng.random(steps.shape) < 0.5)
    else:
        turns = rng.permutation(3)[np.sort(rng.integers(0, rng.integers(3, 7), length)) % 3]
        steps *= np.eye(3)[turns] * (rng.choice([-1, 1], (length, 1)) if case % 3 == 1 else 1)
    return np.vstack([np.zeros(3), steps.cumsum(axis=0)])


def frame_of(points):
    return pd.DataFrame(points, columns=list("xyz")).assign(id=0, t=range(len(points)))


@pytest.mark.parametrize("case", cases(30, quick=6))
def test_a_whole_path(rng, case):
    points = awkward_path(rng, case)
    beside = sigcli.signature([rng.normal(size=points.shape), points], 4)[1]
    assert np.array_equal(beside, sigcli.signature(points, 4))
    assert_word_by_word(beside, points, 4)
    table = extract(frame_of(points), depth=4, time_aug="none", direct=case % 2 == 0)
    assert_word_by_word(numbers(table)[0], points, 4)


@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize("case", cases(12, quick=3))
def test_windows_parts_and_states(rng, tmp_path, case, direct):
    points = awkward_path(rng, case, 48)
    frame, options = frame_of(points), {"time_aug": "none", "direct": direct}
    windows = numbers(extract(frame, rolling=40, **options))
    for first in (0, 7):
        assert_word_by_word(windows[first], points[first : first + 40], 3)
    parts = numbers(extract(frame, dyadic=1, **options)).reshape(3, -1)
    for got, part in zip(parts, (points, points[:25], points[24:]), strict=True):
        assert_word_by_word(got, part, 3)
    for day in (frame[:20], frame[20:]):
        continued = extract(day, state=tmp_path / "state", **options)
    assert_word_by_word(numbers(continued)[0], points, 3)


@pytest.mark.parametrize("case", range(3))
def test_a_path_that_is_split(rng, monkeypatch, case):
    monkeypatch.setattr(signatures, "SHORTEST_SPLIT", 64)
    points = awkward_path(rng, case, 100)
    assert_word_by_word(sigcli.signature(points, 3), points, 3)
    assert_word_by_word(numbers(extract(frame_of(points), time_aug="none"))[0], points, 3)


def test_direct_keeps_a_word_that_is_small_on_a_noisy_path(rng):
    """Each channel all but rests while the other moves, which no guard can tell from moving."""
    sizes = np.repeat([[1, 2.0**-25, 0], [2.0**-25, 1, 0]], 10, axis=0)
    points = (rng.integers(-(2**20), 2**20, sizes.shape) * sizes).cumsum(axis=0)
    table = extract(frame_of(points), time_aug="none", direct=True)
    assert_word_by_word(numbers(table)[0], points, 3)


LONG_WORDS = [(0,) * 20 + (1,), (0,) * 9 + (1,) + (0,) * 11]
LONG = {"words": ["__".join(["time", "x"][letter] for letter in word) for word in LONG_WORDS]}


def in_nanoseconds(rng, first_gap=10**15):
    gaps = [1_700_000_000 * 10**9, first_gap, *rng.integers(10**15, 10**16, 6)]
    return pd.DataFrame({"id": 0, "t": np.cumsum(gaps), "x": rng.integers(1, 9, 8).cumsum()})


def long_words_of(rows):
    duration = int(np.ptp(rows.t)) or 1
    steps = np.diff(rows[["t", "x"]], axis=0).tolist()
    return exact_signature([(Fraction(t, duration), x) for t, x in steps], LONG_WORDS)


def assert_long_words(table, windows):
    np.testing.assert_allclose(numbers(table), list(map(long_words_of, windows)), rtol=1e-11)


@pytest.mark.parametrize("first_gap", [10**15, 1])
def test_long_words_of_unit_time(rng, tmp_path, first_gap):
    frame = in_nanoseconds(rng, first_gap)
    assert_long_words(extract(frame, **LONG), [frame])
    assert_long_words(extract(frame, **LONG, rolling=2), [frame[i : i + 2] for i in range(7)])
    assert_long_words(extract(frame, **LONG, expanding=True), [frame[: i + 1] for i in range(8)])
    pooled = extract(frame, **LONG, pool=3, pool_stats="mean")
    each = [long_words_of(frame[max(i - 1, 0) : i + 2]) for i in range(8)]
    np.testing.assert_allclose(numbers(pooled)[0], np.mean(each, axis=0), rtol=1e-11)
    for begin, end in [(0, 1), (1, 2), (2, 5), (5, 8)]:
        assert_long_words(extract(frame[begin:end], **LONG, state=tmp_path / "s"), [frame[:end]])


def test_long_words_of_dyadic_parts():
    frame = pd.DataFrame({"id": 0, "t": [0, 10**18], "x": [0, 4]})
    expected = np.repeat([4, 2, 2], 2) / float(factorial(21))
    np.testing.assert_allclose(numbers(extract(frame, **LONG, dyadic=1))[0], expected, rtol=1e-11)


@pytest.mark.parametrize("first_gap", [10**15, 1])
def test_long_words_in_the_windows_of_a_state(rng, tmp_path, first_gap):
    frame = in_nanoseconds(rng, first_gap)
    for begin, end in [(0, 5), (5, 8)]:
        table = extract(frame[begin:end], **LONG, expanding=True, state=tmp_path / "s")
        assert_long_words(table, [frame[: i + 1] for i in range(begin, end)])
