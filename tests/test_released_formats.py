"""Files of each released format version still open. Never write those in formats/ anew."""

import shutil

import pandas as pd
import pytest
from support import ROOT, assert_close, extract

VERSIONS = sorted((ROOT / "tests/formats").iterdir())


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
@pytest.mark.parametrize("recipe", ["recipe.toml", "features.parquet", "series.state"])
def test_recipes_give_the_table_that_was_written(folder, recipe):
    got, written = (
        extract(folder / "first.csv", recipe=folder / recipe),
        pd.read_parquet(folder / "features.parquet"),
    )
    assert list(got) == list(written)
    assert_close(got, written)


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_a_state_continues(folder, tmp_path):
    state = shutil.copy(folder / "series.state", tmp_path)
    options = {"standardize": True, "basepoint": True, "lead_lag": True, "depth": 2}
    got = extract(folder / "second.csv", state=state, **options)
    expected = extract([folder / "first.csv", folder / "second.csv"], **options)
    assert got[["id", "label"]].equals(expected[["id", "label"]])
    assert_close(got, expected)
