"""`sigcli words`, and the flag --words."""

import pytest
from support import (
    RICH_OPTIONS,
    SAMPLES,
    extract,
    numbers,
    on_terminal,
    panel,
    run,
    table_of,
    with_events,
)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--logsig", "--basis", "hall", "--reset"],
        ["--dyadic", 1, "--lead-lag", "--constant"],
        ["--words", "y__x"],
        [
            "--pool",
            "3,9",
            "--dyadic",
            1,
            "--counts",
            "--groups",
            "each",
            "--logsig",
            "--basis",
            "hall",
        ],
    ],
)
def test_words_lists_the_columns_of_extract(rng, flags):
    written = table_of(run("extract", "-", *flags, input=panel(rng).to_csv(index=False)))
    assert list(table_of(run("words", "--channels", "x,y", *flags)).column) == list(written)[1:]


@pytest.mark.parametrize("options", RICH_OPTIONS)
def test_words_lists_the_columns_of_a_saved_recipe(rng, tmp_path, options):
    written = extract(with_events(rng, panel(rng)), **options, save_recipe=tmp_path / "r.toml")
    listed = table_of(run("words", "--recipe", tmp_path / "r.toml"))
    assert list(listed.column) == list(written.filter(like="__"))


@pytest.mark.parametrize("flag", ["--pool=auto", "--events=e"])
def test_words_cannot_know_what_comes_from_data(flag):
    assert "come from data" in run("words", "--channels", "x", flag, code=2).stderr


def test_words_reads_columns_plainly():
    meaning = dict(
        table_of(run("words", "--channels", "x,y", "--logsig", "--basis", "brackets"))[
            ["column", "meaning"]
        ].to_numpy()
    )
    assert meaning["logbracket__x"] == "total change of x"
    assert meaning["logbracket__x__y"] == "signed area, positive when x leads y"
    assert "[[x, y], y]" in meaning["logbracket__x__y__y"]
    assert "total change of x" in on_terminal("words", "--channels", "x")[1]


def test_words_from_a_file(save):
    done = run(
        "extract",
        SAMPLES / "curve.csv",
        "--words",
        f"@{save('x, sig__y  # two' + chr(10) + 'x__x')}",
    )
    assert numbers(table_of(done)).tolist() == [[1, 0, 0.5]]
