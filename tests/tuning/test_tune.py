import json
import shlex

import numpy as np
import pandas as pd
import pytest
from support import extract, run

from sigcli.errors import DataError
from sigcli.options.recipe import Recipe
from sigcli.tuning.search import Search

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


def tuned(*arguments):
    return json.loads(run("tune", *arguments, "--json").stdout)


def searched(score, fixed=(), seconds=1e9):
    search = Search(lambda recipe, is_thorough: score(recipe), seconds, 250_000, lambda trial: None)
    search.run(
        Recipe().with_values(channels=("x",), depth=1, basepoint=True), fixed, typical_rows=100
    )
    return search


@pytest.mark.slow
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
    assert (first["options"]["depth"], first["validation_score"]) == (2, 1)
    assert first["test_score"] > 0.9 > 0.1 > second["test_score"]
    assert next(iter(first["importances"])) == "logsig__x__y"
    assert extract(train, **first["options"]).equals(extract(train, recipe=tmp_path / "a.toml"))


@pytest.mark.slow
def test_regression_and_the_printed_command(rng, save, tmp_path):
    train = save(circles(rng).assign(target=1.0).to_csv(index=False), "my data.csv")
    shown = run(
        "tune", train, "--label", "size", *QUICK, "--depth", 2, "--basepoint"
    ).stdout.decode()
    assert float(shown.split("Out-of-bag R²: ")[1].split()[0]) > 0.8
    run(*shlex.split(shown.splitlines()[-1])[1:], cwd=tmp_path)
    columns = list(pd.read_parquet(tmp_path / "features.parquet"))
    assert columns[:5] == ["id", "size", "logsig__time", "logsig__x", "logsig__y"]
    assert len(columns) == 8


@pytest.mark.slow
def test_the_task_can_be_forced(rng, save):
    frame = circles(rng)
    train = save(frame.assign(label=frame["size"].round()).to_csv(index=False))
    job = (train, *QUICK, "--depth", 1, "--basepoint")
    assert (tuned(*job)["task"], tuned(*job, "--task", "regression")["task"]) == (
        "classification",
        "regression",
    )


@pytest.mark.slow
def test_labels_are_read_as_they_are_written(rng, save):
    frame, job = circles(rng), (*QUICK, "--depth", 2, "--basepoint", "--channels", "x,y")
    european = save(frame.round(2).to_csv(index=False, sep=";", decimal=","))
    assert tuned(european, *job, "--label", "size")["task"] == "regression"
    frame["label"] = frame.label.map({"left": "1.10", "right": "1.20"})
    test = save(frame.to_csv(index=False), "test.csv")
    train = save(frame.assign(label=frame.label.where(frame.id > 0, "1.2.1")).to_csv(index=False))
    assert tuned(train, *job, "--test", test)["test_score"] > 0.9


def test_the_cheapest_go_first_and_win_ties():
    search = searched(lambda recipe: min(recipe.features.depth, 2))
    sizes = [trial.features for trial in search.trials[:20]]
    assert sizes == sorted(sizes)
    assert search.ranking()[0].recipe == Recipe().with_values(
        channels=("x",), depth=2, basepoint=True
    )


def test_every_option_is_searched_unless_fixed():
    def score(recipe):
        return (
            (recipe.features.depth == 3)
            + (recipe.features.dyadic == 2)
            + recipe.features.lead_lag
            + (recipe.features.path == "step")
            - recipe.features.basepoint
        )

    assert searched(score).ranking()[0].score == 4
    assert {
        (t.recipe.features.depth, t.recipe.features.basepoint)
        for t in searched(score, ["depth", "basepoint"]).trials
    } == {(1, True)}


def test_a_lucky_rough_score_does_not_win():
    def score(recipe, is_thorough):
        return {(2, False): 0.9, (2, True): 0.7, (3, False): 0.8, (3, True): 0.8}.get(
            (recipe.features.depth, is_thorough), 0
        )

    search = Search(score, 1e9, 250_000, lambda trial: None)
    search.run(
        Recipe().with_values(channels=("x",)),
        ["dyadic", "basepoint", "lead_lag", "path"],
        typical_rows=100,
    )
    assert (search.ranking()[0].recipe.features.depth, search.ranking()[0].score) == (3, 0.8)


def test_a_spent_budget_still_gives_a_choice():
    search = searched(lambda recipe: 0.5, seconds=0)
    assert (len(search.trials), search.is_cut_short) == (1, True)


def test_a_recipe_that_the_data_cannot_take_is_passed_over():
    def score(recipe):
        if recipe.features.path == "spline":
            raise DataError("repeated times")
        return 0.5

    assert {trial.recipe.features.path for trial in searched(score).trials} == {"linear", "step"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("labels", "flags", "code", "message"),
    [
        ("aabbaabb", ["--rolling", 2], 2, "would leak"),
        ("aabbaabb", ["--label", "kind"], 2, "no column 'kind'"),
        ("11221122", ["--channels", "x,label", "--label", "label"], 2, "must not be a feature"),
        ("aabbaabb", ["--channels", "x,id", "--id", "id"], 2, "must not be a feature"),
        ("aabbaabb", ["--task", "regression"], 1, "needs finite numbers"),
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
