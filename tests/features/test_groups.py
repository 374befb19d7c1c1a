"""--groups"""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from support import assert_close, cases, extract, numbers, panel, random_options, with_events

from sigcli import SigcliError

NAMED = ["x+y,y+z", "z+x,y", "x+y+z,x+y,w", "y", "x+y+w,y+z+w,x+z+w", "time+w,w+x"]


def families_of(column):
    letters = [part.removesuffix("_lag").removesuffix("_lead") for part in column.split("__")[1:]]
    return {letter.removesuffix("_count") for letter in letters} - {"time", "visible"}


@pytest.mark.parametrize("case", cases(90, quick=18))
def test_groups_keep_their_words_as_they_are(rng, case):
    frame = with_events(rng, panel(rng, (12, 1, 2, 7), "wxyz", gaps=0.1))
    options = random_options(rng, dyadic=(0, 0, 1)) | {"counts": case % 4 == 0}
    families = list("wxyz")
    if case % 2:
        options |= {"logsig": True, "basis": str(rng.choice(["words", "brackets", "hall"]))}
    if case % 5 == 0:
        options["events"] = "e"
        families += ["e_down", "e_up"]
    if case % 7 == 0:
        options["rolling"] = 5
    if options["lead_lag"] and options["counts"]:
        options["depth"] = min(options["depth"], 2)
    groups, members = [
        ("each", combinations(families, 1)),
        ("pairs", combinations(families, 2)),
        (named := str(rng.choice(NAMED)), [group.split("+") for group in named.split(",")]),
    ][case % 3]
    members, whole = list(map(set, members)), extract(frame, **options)
    expected = whole[[n for n in whole if any(families_of(n) <= group for group in members)]]
    count = numbers(expected).shape[1]
    got = extract(frame, **options, groups=groups, max_features=count)
    assert list(got) == list(expected)
    assert_close(got, expected, noise=1e-13 * np.nanmax(abs(numbers(whole))))
    if count > 1:
        with pytest.raises(SigcliError, match=f"give {count:,} features"):
            extract(frame, **options, groups=groups, max_features=count - 1)


@pytest.mark.parametrize("time_aug", ["unit", "none"])
@pytest.mark.parametrize("basis", ["words", "brackets", "hall"])
@pytest.mark.parametrize("groups", ["each", "x+z,y+z"])
def test_a_deep_group_equals_its_channels_alone(rng, groups, basis, time_aug):
    frame = panel(rng, (9, 4), "xyz")
    options = {"depth": 5, "logsig": True, "basis": basis, "time_aug": time_aug}
    got = extract(frame, groups=groups, **options)
    for channels in "xyz" if groups == "each" else ("x,z", "y,z"):
        alone = extract(frame, channels=channels, **options)
        assert [name for name in got if name in alone] == list(alone)
        assert_close(got[list(alone)], alone, noise=1e-12)


def test_members_by_name_by_letter_or_by_the_column_of_events(rng):
    frame = with_events(rng, panel(rng)).rename(columns={"x": "Volume (USD)", "y": "a+b"})
    options = {"events": "e", "depth": 1, "time_aug": "none"}
    for groups, letters in [
        ("volume (usd)", ["Volume_USD"]),
        ([["e_up", "Volume_USD"]], ["Volume_USD", "e_up"]),
        ("a+b,e", ["a_b", "e_down", "e_up"]),
    ]:
        got = extract(frame, groups=groups, **options)
        assert list(got)[1:] == [f"sig__{letter}" for letter in letters]


def wide_frame(rng, channels):
    values = pd.DataFrame(rng.normal(size=(12, channels))).add_prefix("c")
    return pd.concat([pd.DataFrame({"id": np.arange(12) // 6, "t": range(12)}), values], axis=1)


def test_each_of_very_many_channels(rng):
    frame = wide_frame(rng, 1345)
    got, alone = extract(frame, groups="each"), extract(frame, channels="c1344")
    assert got.shape == (2, 1 + 3 + 11 * 1345)
    assert_close(got[list(alone)], alone)
    with pytest.raises(SigcliError, match="more than --max-features"):
        extract(frame, groups="pairs")


def test_widely_overlapping_groups_are_counted_at_once(rng):
    bands = [[f"c{i}" for i in range(first, first + 40)] for first in range(40)]
    got = extract(wide_frame(rng, 79), groups=bands, depth=2, time_aug="none")
    near = sum(abs(i - j) < 40 for i in range(79) for j in range(79))
    assert got.shape == (2, 1 + 79 + near)
