"""sigcli tune"""

import json
import shlex
from typing import TYPE_CHECKING, Any

from sigcli.cli.console import ConsoleReport
from sigcli.cli.flags import READING, Inputs, examples, with_flags
from sigcli.errors import printable
from sigcli.extras import require
from sigcli.options.commands import Tuning
from sigcli.options.declare import only_for, options_of
from sigcli.options.name_lists import joined_names
from sigcli.options.recipe import RECIPE_OPTIONS, Recipe
from sigcli.options.run import Run

if TYPE_CHECKING:
    from sigcli.tuning.tuner import Tuned

EXAMPLES = examples(
    "sigcli tune train.csv --label activity --save-recipe best.toml",
    "sigcli tune train.csv --label price --test test.csv --logsig --budget 10min --json",
)
_OPTIONS = (
    options_of(Tuning)
    | RECIPE_OPTIONS
    | {name: options_of(Run)[name] for name in ("save_recipe", *READING)}
)
_LEADERS = 10


@with_flags("tune", _OPTIONS)
def command(inputs: Inputs, options: dict[str, Any]) -> None:
    """Choose depth, dyadic level, basepoint, lead-lag and path. Options you give stay fixed."""
    require("sklearn", "tune", "sigcli tune")
    from sigcli.jobs.request import check_targets, make_request
    from sigcli.reading.sources import find_sources
    from sigcli.tuning.tuner import tune

    draft, run, _ = make_request(options)
    tuning = Tuning(**only_for(Tuning, options))
    with ConsoleReport(run.quiet) as report:
        train = find_sources(inputs, run, report)
        test = find_sources(tuning.test, run, report) if tuning.test else []
        check_targets(train + test, run.save_recipe)
        tuned = tune(train, test, draft, tuning, run, report)
    flags = (
        ["--recipe", str(run.save_recipe)]
        if run.save_recipe
        else _flags_of(tuned.ranking[0].recipe)
    )
    result = _result(
        tuned, shlex.join(["sigcli", "extract", *inputs, *flags, "-o", "features.parquet"])
    )
    if tuning.json:
        print(json.dumps(result))
    else:
        _print_result(result, tuned.learner.measure)


def _options_of(recipe: Recipe) -> dict[str, Any]:
    return {name: value for name, value in recipe.values().items() if name in RECIPE_OPTIONS}


def _flags_of(recipe: Recipe) -> list[str]:
    flags = []
    for name, value in _options_of(recipe).items():
        if value != RECIPE_OPTIONS[name].default or name == "depth":
            for item in joined_names(value) if isinstance(value, tuple) else [value]:
                flags += (
                    [RECIPE_OPTIONS[name].flag]
                    if item is True
                    else [RECIPE_OPTIONS[name].flag, str(item)]
                )
    return flags


def _result(tuned: "Tuned", extract_command: str) -> dict[str, Any]:
    from sigcli.tuning.search import SHAPES, SIZES

    best = tuned.ranking[0]
    return {
        "options": _options_of(best.recipe),
        "task": tuned.learner.task,
        "validation_score": best.score,
        **({} if tuned.test_score is None else {"test_score": tuned.test_score}),
        "features": best.features,
        "budget_reached": tuned.is_cut_short,
        "leaderboard": [
            {"score": score, "features": features}
            | {name: getattr(recipe.features, name) for name in SIZES | SHAPES}
            | {"finalist": is_thorough}
            for recipe, features, score, is_thorough in tuned.ranking
        ],
        "importances": tuned.importances,
        "command": extract_command,
    }


def _print_result(result: dict[str, Any], measure: str) -> None:
    from sigcli.cli.display import print_table

    def shown(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value:.4f}" if isinstance(value, float) else str(value)

    leaders = result["leaderboard"]
    ending = ", and then the budget ran out" if result["budget_reached"] else ""
    print(f"Recipes tried: {len(leaders)}{ending}.\n")
    print_table(
        list(leaders[0]),
        [list(map(shown, leader.values())) for leader in leaders[:_LEADERS]],
        range(4),
    )
    print()
    print_table(
        ["most useful words", "importance"],
        [(name, shown(share)) for name, share in result["importances"].items()],
        [1],
    )
    print(f"\nOut-of-bag {measure}: {shown(result['validation_score'])}")
    if "test_score" in result:
        print(f"Test {measure}: {shown(result['test_score'])}")
    print(f"\n{printable(result['command'])}")
