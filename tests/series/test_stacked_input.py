"""--kind: a row for each channel at each time."""

import numpy as np
import pandas as pd
import pytest
from support import assert_same, extract, panel


@pytest.mark.parametrize("duplicates", ["keep", "first", "last", "mean"])
def test_stacked_input_equals_its_wide_twin(rng, duplicates):
    wide = panel(rng)
    wide = pd.concat([wide, wide[::4].assign(x=2.0, y=1.0)], ignore_index=True)
    stacked = wide.melt(["id", "t"], ["y", "x"], "sensor")
    options = {"duplicates": duplicates, "standardize": True, "basepoint": True}
    assert_same(extract(stacked, kind="sensor", **options), extract(wide, **options))


def test_stacked_kinds_at_different_times_are_joined(save):
    table = extract(
        save("id,t,k,v\na,0,10,1\na,1,9,5\na,2,10,3\na,3,9,8\nb,0,9,1\n"),
        kind="k",
        time_aug="none",
        depth=2,
    )
    wide = pd.DataFrame(
        {
            "id": list("aaaab"),
            "t": [0, 1, 2, 3, 0],
            "9": [5, 5, 5, 8, 1],
            "10": [1, 1, 3, 3, np.nan],
        }
    )
    assert_same(table, extract(wide, time_aug="none", depth=2))
