"""Which columns a table has, their names, and what finishes their values."""

import numpy as np
import pandas as pd
import pytest
from support import assert_close, extract, extract_and_warnings, numbers, panel, random_options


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


def test_letters_are_safe_and_distinct():
    rows = pd.DataFrame(
        [[0, 0, 1, 1, 1, 1, 1]],
        columns=["id", "t", "Volume (USD)", "%", "volume__usd", "Time", "Größe"],
    )
    names = list(extract(rows, time="t", depth=1))[1:]
    assert names == [
        f"sig__{n}" for n in ("time", "Volume_USD", "c2", "volume_usd_2", "Time_2", "Größe")
    ]


def test_words_of_time_alone_are_exactly_constant(rng):
    table = extract(panel(rng, range(2, 40)), depth=4, dyadic=1, basepoint=True)
    of_time = table.filter(regex=r"^sig(_\dof2)?(__time)+$")
    assert (of_time == [1, 1 / 2, 1 / 6, 1 / 24] * 3).all(axis=None)


def test_float32_is_narrowed_on_output_only(rng):
    frame = panel(rng)
    assert np.array_equal(
        numbers(extract(frame, dtype="float32")), numbers(extract(frame)).astype(np.float32)
    )


def test_a_channel_never_observed_nulls_its_words_only(rng):
    frame, options = (
        panel(rng, [9]),
        {"lead_lag": True, "logsig": True, "dyadic": 1, "reset": True, "constant": True},
    )
    table, warnings = extract_and_warnings(frame.assign(y=np.nan), **options)
    without = extract(frame.drop(columns="y"), **options)
    assert_close(table[without.columns], without)
    assert table.drop(columns=without.columns).isna().all(axis=None)
    assert "'y' in series 's0'" in warnings
