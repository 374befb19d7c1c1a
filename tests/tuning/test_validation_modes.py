"""Rows of windows: what is held out together, and that nothing leaks."""

import json

import numpy as np
import pandas as pd
import pytest
from support import run

from sigcli.tuning.folds import folds_in_time, folds_of_groups
from sigcli.tuning.kernel_ridge import validate_ridge

QUICK = ("--dyadic", 0, "--pool", "none", "--path", "linear", "--no-lead-lag", "--depth", 2)


def tuned(*arguments):
    return json.loads(run("tune", *arguments, *QUICK, "--basepoint", "--json").stdout)


def subjects(rng, count, series_each, length):
    """Each subject has levels that give it away, and a label that has nothing to do with them."""
    ids, times = np.indices((count * series_each, length)).reshape(2, -1)
    subject = ids // series_each
    frame = pd.DataFrame({"id": ids, "t": times, "subject": subject, "label": subject % 2})
    frame[["x", "y", "z"]] = rng.normal(size=(count, 3))[subject] + rng.normal(
        0, 0.01, (len(ids), 3)
    )
    return frame


def test_a_group_lies_in_one_fold(rng):
    groups = rng.integers(0, 12, 200)
    folds = folds_of_groups(groups, groups % 2, seed=0)
    assert folds.scored.tolist() == list(range(200))
    for trained_on, held_out in folds.splits(200):
        assert not set(groups[trained_on]) & set(groups[held_out])


def test_a_scored_window_begins_after_all_that_was_trained_on(rng):
    ends = rng.integers(0, 1000, 300)
    begins = ends - rng.integers(0, 100, 300)
    splits = folds_in_time(begins, ends).splits(300)
    assert len(splits) == 3
    for trained_on, held_out in splits:
        assert ends[trained_on].max() < begins[held_out].min()


@pytest.mark.parametrize("mode", ["groups", "time"])
def test_the_closed_form_equals_a_fit_for_each_fold(rng, mode):
    from sklearn.linear_model import Ridge

    x, y, weights = rng.normal(size=(60, 5)), rng.normal(size=(60, 2)), rng.uniform(1, 2, 60)
    times = np.arange(60)
    folds = (
        folds_in_time(times - 2, times)
        if mode == "time"
        else folds_of_groups(times // 4, y[:, 0], 0)
    )
    fit, expected = validate_ridge(x @ x.T, y, weights, folds), np.empty_like(y)
    for known, unseen in folds.splits(60):
        expected[unseen] = (
            Ridge(fit.alpha).fit(x[known], y[known], weights[known]).predict(x[unseen])
        )
    np.testing.assert_allclose(fit.predictions, expected[folds.scored], atol=1e-7)


@pytest.mark.slow
def test_noise_scores_like_chance_when_series_are_held_out(rng, save):
    train = save(subjects(rng, 120, 1, 12).drop(columns="subject").to_parquet())
    assert tuned(train, "--rolling", 6)["validation_score"] < 0.68


@pytest.mark.slow
@pytest.mark.parametrize("windows", [(), ("--rolling", 4)])
def test_noise_scores_like_chance_when_subjects_are_held_out(rng, save, windows):
    job = (save(subjects(rng, 100, 4, 5).to_parquet()), *windows)
    assert tuned(*job, "--validate-by", "subject")["validation_score"] < 0.68
    assert tuned(*job, "--exclude", "subject")["validation_score"] > 0.85  # the leak


@pytest.mark.slow
def test_noise_scores_like_chance_in_time(rng, save):
    """One series, whose label and level both jump every 8 rows; so neighbours are alike."""
    spell = np.arange(960) // 8
    frame = pd.DataFrame({"id": 1, "t": np.arange(960), "label": rng.integers(0, 2, 120)[spell]})
    frame[["x", "y", "z"]] = rng.normal(size=(120, 3))[spell]
    job = (save(frame.to_parquet()), "--rolling", 3)
    assert tuned(*job, "--validate-by", "time")["validation_score"] < 0.68
    assert "--validate-by time" in run("tune", *job, code=1).stderr


@pytest.mark.slow
@pytest.mark.parametrize("mode", [(), ("--validate-by", "time"), ("--validate-by", "site")])
def test_a_signal_is_found_with_the_labels_in_the_table_of_cutoffs(rng, save, mode):
    def saved(name):
        frame = subjects(rng, 20, 1, 60)[["id", "t"]].assign(x=rng.normal(size=1200))
        rise = frame.x - frame.groupby("id").x.shift(2)
        at = frame.assign(site=frame.id % 4, rose=rise > 0)[frame.t % 5 == 4].drop(columns="x")
        return save(frame.to_parquet(), name), save(at.to_csv(index=False), f"{name}.csv")

    (train, at), (test, test_at) = saved("a"), saved("b")
    job = ("--at", at, "--rolling", "3,5", "--label", "rose", "--test", test, "--test-at", test_at)
    result = tuned(train, *job, *mode)
    assert min(result["validation_score"], result["test_score"]) > 0.85
    assert f"--at {at}" in result["command"]


@pytest.mark.slow
def test_a_label_from_the_table_of_cutoffs_is_no_feature(rng, save):
    frame = subjects(rng, 20, 1, 10)[["id", "t", "x"]].assign(sick=rng.integers(0, 2, 200))
    at = save(frame.drop(columns="x").to_csv(index=False), "at.csv")
    assert tuned(save(frame.to_parquet()), "--at", at)["options"]["channels"] == ["x"]


@pytest.mark.slow
def test_a_group_is_one_however_its_number_is_written(rng, save):
    frame = subjects(rng, 100, 2, 3)
    even, odd = frame[frame.id % 2 == 0], frame[frame.id % 2 == 1].astype({"subject": float})
    files = save(even.to_csv(index=False), "even"), save(odd.to_csv(index=False), "odd")
    assert tuned(*files, "--validate-by", "subject")["validation_score"] < 0.68
