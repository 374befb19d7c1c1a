"""`sigcli tune` as a real process."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from support import extract, run

pytestmark = pytest.mark.slow

QUICK = ("--dyadic", 0, "--path", "linear", "--no-lead-lag", "--logsig", "--max-features", 20)


def circles(rng, count=40):
    """Only the signed area, at depth 2, tells which way a series turns."""
    turns = rng.uniform(0.5, 1.5, count) * np.resize([1, -1], count)
    angles = rng.uniform(0, 7, (count, 1)) + np.sign(turns)[:, None] * np.linspace(0, 2 * np.pi, 9)
    x, y = (np.ravel(abs(turns)[:, None] * f(angles)).round(4) for f in (np.cos, np.sin))
    frame = pd.DataFrame(
        {"id": np.repeat(range(count), 9), "t": np.tile(range(9), count), "x": x, "y": y}
    )
    return frame.assign(
        label=np.repeat(np.where(turns > 0, "left", "right"), 9), size=np.repeat(turns, 9)
    )


def spikes(rng, count=60, length=40):
    """A spike or a dip, anywhere in the noise. Pooled windows find it."""
    values, signs = rng.normal(size=(count, length)), np.resize([1, -1], count)
    values[np.arange(count), rng.integers(2, length - 2, count)] = 6 * signs
    ids, times = np.indices(values.shape).reshape(2, -1)
    return pd.DataFrame({"id": ids, "t": times, "x": values.ravel(), "label": signs[ids] > 0})


def tuned(*arguments):
    return json.loads(run("tune", *arguments, "--json").stdout)


def test_the_choice_depends_on_the_seed_and_the_training_data_alone(rng, save, tmp_path):
    train, test = save(circles(rng).to_csv(index=False)), circles(rng)
    honest, flipped = (
        save(frame.to_csv(index=False), name)
        for name, frame in [("a", test), ("b", test.assign(x=-test.x))]
    )
    job = (train, "--label", "label", "--exclude", "size", *QUICK, "--seed", 3)
    first = tuned(*job, "--test", honest, "--save-recipe", tmp_path / "a.toml")
    second = tuned(*job, "--test", flipped, "--save-recipe", tmp_path / "b.toml")
    assert not first["budget_reached"]
    assert first["leaderboard"] == second["leaderboard"]
    assert (tmp_path / "a.toml").read_text() == (tmp_path / "b.toml").read_text()
    assert first["options"]["depth"] >= 2  # Only areas tell the two directions apart.
    assert first["validation_score"] == 1
    assert first["test_score"] > 0.9 > 0.1 > second["test_score"]
    assert next(iter(first["importances"])) == "logsig__x__y"
    assert extract(train, **first["options"]).equals(extract(train, recipe=tmp_path / "a.toml"))


@pytest.mark.parametrize("model", ["ridge", "forest"])
def test_the_printed_lines_rebuild_a_pooled_winner(rng, save, tmp_path, model):
    """The training labels are True in Parquet, and the test's true in CSV."""
    train = save(spikes(rng).to_parquet(), "my data.parquet")
    test = save(spikes(rng).to_csv(index=False).lower())
    result = tuned(train, "--test", test, "--model", model, "--dyadic", 0, "--pool", "3,9")
    assert result["model"] == model
    assert model == "forest" or any(entry["blocks"] for entry in result["leaderboard"])
    assert result["options"]["pool"] == [3, 9]
    assert result["test_score"] > 0.9

    run(*shlex.split(result["command"])[1:], cwd=tmp_path)
    known = pd.read_parquet(tmp_path / "features.parquet")
    assert known.equals(extract(train, **result["options"]))
    unseen = extract(test, recipe=tmp_path / "features.parquet")
    exec(result["model_code"], names := {})
    names["model"].fit(known.filter(like="__"), known.label)
    assert (
        names["model"].score(unseen.filter(like="__"), unseen.label == "true")
        == result["test_score"]
    )


def test_regression_and_the_printed_result(rng, save, tmp_path):
    train = save(circles(rng).assign(target=1.0).to_csv(index=False))
    job = (train, "--label", "size", *QUICK, "--depth", 2, "--basepoint", "--pool", "none")
    shown = run("tune", *job).stdout.decode()
    assert float(shown.split("Validation R²: ")[1].split()[0]) > 0.8
    assert "(always guessing: 0.0000)" in shown
    run(*shlex.split(shown.splitlines()[-1])[1:], cwd=tmp_path)
    columns = list(pd.read_parquet(tmp_path / "features.parquet"))
    assert columns[:2] == ["id", "size"]
    assert {name.count("__") for name in columns[2:] if "logsig__" in name} == {1, 2}


@pytest.mark.parametrize("model", ["ridge", "forest"])
@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (1, 1.7e9)])
def test_the_units_of_labels_and_features_do_not_matter(rng, save, model, factor, offset):
    def saved(name):
        frame = circles(rng, 80)
        frame[["x", "y"]] *= 1e-9
        return save(frame.assign(size=frame["size"] * factor + offset).to_parquet(), name)

    job = ("--label", "size", *QUICK, "--depth", 2, "--no-standardize", "--model", model)
    result = tuned(saved("a"), "--test", saved("b"), *job)
    assert min(result["validation_score"], result["test_score"]) > 0.9


@pytest.mark.parametrize(
    ("metric", "guessing"), [("accuracy", 0.95), ("balanced-accuracy", 0.5), ("auc", 0.5)]
)
def test_noise_scores_like_guessing(rng, save, metric, guessing):
    frame = pd.DataFrame(
        {"id": np.arange(3000) // 10, "t": np.arange(3000), "x": rng.normal(size=3000)}
    )
    train = save(frame.assign(label=frame.id % 20 == 0).to_parquet())
    result = tuned(train, "--metric", metric, "--dyadic", 0, "--path", "linear", "--model", "ridge")
    assert result["baseline_score"] == pytest.approx(guessing)
    assert result["validation_score"] == pytest.approx(
        guessing, abs=0.01 if guessing > 0.5 else 0.2
    )


def test_a_spent_budget_still_gives_a_choice_from_a_sample(rng, save):
    train = save(circles(rng, 1200).drop(columns="size").to_parquet())
    done = run("tune", train, "--test", train, "--budget", "0s", "--json")
    result = json.loads(done.stdout)
    assert (len(result["leaderboard"]), result["budget_reached"]) == (1, True)
    assert "on 200 of 1,200 series" in done.stderr
    assert "Training on 1,000 of 1,200 series" in done.stderr
    assert result["test_score"] > 0.9


def test_given_options_stay_and_a_recipe_that_the_data_cannot_take_is_passed_over(rng, save):
    frame = circles(rng).assign(t=lambda frame: frame.t // 2)
    job = (
        "--exclude",
        "size",
        "--depth",
        2,
        "--pool",
        "none",
        "--no-basepoint",
        "--model",
        "ridge",
    )
    entries = tuned(save(frame.to_parquet()), *job)["leaderboard"]
    assert {(entry["depth"], entry["basepoint"], *entry["pool"]) for entry in entries} == {
        (2, False)
    }
    assert {entry["path"] for entry in entries} == {"linear", "step"}
    assert {entry["dyadic"] for entry in entries} == {0, 1, 2, 3}


@pytest.mark.parametrize(
    ("labels", "flags", "code", "message"),
    [
        ("aabbaabb", ["--label", "kind"], 2, "no column 'kind'"),
        ("11221122", ["--channels", "x,label", "--label", "label"], 2, "must not be a feature"),
        ("aabbaabb", ["--events", "label", "--label", "label"], 2, "must not be a feature"),
        ("aabbaabb", ["--channels", "x,id", "--id", "id"], 2, "must not be a feature"),
        ("aabbaabb", ["--task", "regression"], 1, "needs finite numbers"),
        ("aabbaabb", ["--task", "classification", "--metric", "r2"], 2, "not for classification"),
        ("aaaaaaaa", [], 1, "one class"),
        ("aababbbb", [], 1, "changes within series '1'"),
        ("aa  bbbb", [], 1, "is missing within series '1'"),
    ],
)
def test_refusals(labels, flags, code, message):
    text = "id,t,x,label\n" + "".join(
        f"{i // 2},{i},{i},{label}\n" for i, label in enumerate(labels)
    )
    assert message in run("tune", "-", *flags, input=text, code=code).stderr
