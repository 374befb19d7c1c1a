"""A whole tuning job."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sigcli.errors import UsageError, counted
from sigcli.jobs.recipe_files import save_recipe
from sigcli.options.commands import Tuning
from sigcli.options.declare import only_for
from sigcli.options.inheritance import Draft
from sigcli.options.quantities import parse_span
from sigcli.options.recipe import Recipe
from sigcli.options.run import Run
from sigcli.options.text_format import TextFormat
from sigcli.reading.sources import Source
from sigcli.report import Report
from sigcli.tuning.examples import read_examples
from sigcli.tuning.forest import Learner
from sigcli.tuning.search import Search, Trial, starting_values


@dataclass
class Tuned:
    learner: Learner
    ranking: list[Trial]  # The first is the choice.
    is_cut_short: bool
    importances: dict[str, float]  # most useful first
    test_score: float | None


def tune(
    train: Sequence[Source],
    test: Sequence[Source],
    draft: Draft,
    tuning: Tuning,
    run: Run,
    report: Report,
) -> Tuned:
    """Searches for the best recipe. The options that the draft states stay as they are."""
    if draft.recipe.windows.is_trailing:
        raise UsageError(
            "tune takes no trailing windows: overlapping rows would leak into the score."
        )
    seconds = float(parse_span(tuning.budget, "--budget")[0])
    fixed = set(draft.values)
    if draft.recipe.features.words:  # They name the letters, and have lengths of their own.
        fixed |= {"depth", "lead_lag"}
    draft = draft.overridden(**starting_values(fixed))

    examples = read_examples(train, draft, tuning.label, run, report)
    start = examples.recipe
    learner = Learner.for_labels(examples.table(start, report)[1], start, tuning, run.thread_count)
    report.notice(
        f"Searching for up to {seconds:g} s: {learner.task}, by out-of-bag {learner.measure}."
    )
    report.begin("Searching", seconds)
    last = time.monotonic()

    def score(candidate: Recipe, is_thorough: bool) -> float:
        return learner.validate(*examples.table(candidate, Report())[:2], is_thorough)

    def show_progress(trial: Trial) -> None:
        nonlocal last
        report.advance(time.monotonic() - last)
        last = time.monotonic()
        if trial is search.ranking()[0] and not trial.is_thorough:
            report.notice(
                f"Best so far: {trial.score:.4f}, with {counted(trial.features, 'feature')}."
            )

    search = Search(score, seconds, run.max_features, show_progress)
    search.run(
        start, fixed, float(np.median(np.concatenate([batch.sizes for batch in examples.batches])))
    )
    chosen = search.ranking()[0].recipe
    save_recipe(chosen, run.save_recipe)

    report.begin("Training", None)
    features, labels, names = examples.table(chosen, report)
    forest = learner.fit(features, labels)
    shares = forest.feature_importances_
    importances = {names[i]: float(shares[i]) for i in np.argsort(-shares, kind="stable")[:10]}
    test_score = None
    if test:
        as_saved = Draft(only_for(TextFormat, draft.flags)).inheriting(
            chosen.with_values(keep=None).values()
        )
        unseen = read_examples(
            test, as_saved, examples.gathered.resolved.roles.kept[0], run, report
        )
        features, labels, _ = unseen.table(unseen.recipe, report)
        test_score = learner.score(forest, features, labels)
    return Tuned(learner, search.ranking(), search.is_cut_short, importances, test_score)
