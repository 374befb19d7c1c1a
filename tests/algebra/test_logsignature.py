import numpy as np
import pytest
import reference
from support import assert_close, extract, panel, walks, word_noise

import sigcli
from sigcli.words.brackets import bracket_basis
from sigcli.words.counting import count_lyndon_words

SHAPES = [(1, 4), (2, 1), (2, 6), (2, 9), (3, 5), (4, 4), (6, 3)]


@pytest.mark.parametrize(("channels", "depth"), SHAPES)
@pytest.mark.parametrize("length", [3, 40, 4200])
def test_lyndon_coefficients_of_the_logarithm(rng, channels, depth, length):
    path = walks(rng, length, channels)
    levels = reference.levels_of(sigcli.signature(path, depth), channels, depth)
    value = dict(
        zip(
            reference.all_words(channels, depth),
            reference.flat(reference.logarithm(levels)),
            strict=True,
        )
    )
    lyndon = reference.lyndon_words(channels, depth)
    assert len(lyndon) == count_lyndon_words(channels, depth)
    noise = word_noise(lyndon, np.ptp(path, axis=0))
    assert_close(sigcli.logsignature(path, depth), [value[word] for word in lyndon], noise=noise)


@pytest.mark.parametrize(("channels", "depth"), SHAPES)
@pytest.mark.parametrize("basis", ["brackets", "hall"])
def test_the_exponential_of_the_logsignature_is_the_signature(rng, channels, depth, basis):
    path = walks(rng, 30, channels)
    logarithm = [np.zeros(channels**n) for n in range(depth + 1)]
    tensors = []
    coordinates = sigcli.logsignature(path, depth, basis=basis)
    for (word, left, right), coordinate in zip(
        bracket_basis(basis, channels, depth), coordinates, strict=True
    ):
        if left < 0:
            tensors.append(np.eye(channels)[word[0]])
        else:
            a, b = tensors[left], tensors[right]
            tensors.append(np.outer(a, b).ravel() - np.outer(b, a).ravel())
        logarithm[len(word)] += coordinate * tensors[-1]
    # A bracket of n letters expands into 2^(n-1) words, which multiplies its coordinate's rounding.
    words = reference.all_words(channels, depth)
    noise = word_noise(words, np.ptp(path, axis=0)) * [2 ** (len(word) - 1) for word in words]
    assert_close(
        reference.flat(reference.exponential(logarithm)), sigcli.signature(path, depth), noise=noise
    )


@pytest.mark.parametrize(
    ("basis", "expected"),
    [
        ("words", [1, 1, 1 / 2, 1 / 12, 1 / 12]),
        ("brackets", [1, 1, 1 / 2, 1 / 12, 1 / 12]),  # [x, [x, y]] and [[x, y], y]
        ("hall", [1, 1, 1 / 2, 1 / 12, -1 / 12]),  # [x, [x, y]] and [y, [x, y]]
    ],
)
def test_two_steps_give_the_baker_campbell_hausdorff_series(basis, expected):
    assert_close(sigcli.logsignature([[0, 0], [1, 0], [1, 1]], 3, basis=basis), expected)


def test_names_of_the_hall_basis(rng):
    table = extract(panel(rng), logsig=True, basis="hall", time_aug="none", depth=4)
    words = ["x", "y", "x_y", "x_x_y", "y_x_y", "x_x_x_y", "y_x_x_y", "y_y_x_y"]
    assert list(table)[1:] == ["loghall__" + word.replace("_", "__") for word in words]


def test_many_paths_on_threads_equal_each_alone(rng):
    paths = walks(rng, 3000, 10, 4)
    together = sigcli.logsignature(paths, 5, threads=2)
    assert np.array_equal(together[::500], [sigcli.logsignature(p, 5) for p in paths[::500]])
