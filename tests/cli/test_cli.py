"""The command as a real process: its messages and its exit codes."""

import subprocess

import pyarrow.parquet as pq
import pytest
from support import (
    VOWELS,
    on_terminal,
    run,
    with_scripts,
)

import sigcli

pytestmark = pytest.mark.slow


def test_the_main_job(tmp_path):
    done = run("extract", VOWELS, "--depth", 3, "-o", tmp_path / "features.parquet")
    table = pq.read_table(tmp_path / "features.parquet")
    assert table.shape == (270, 2 + 13 + 13**2 + 13**3)
    assert table.schema.metadata[b"sigcli.format_version"] == b"1"
    assert done.stdout == b""
    assert "Guessed --id 'id'; --time 't'; --keep 'label'" in done.stderr
    assert "Wrote 270 rows of 2,379 features" in done.stderr


def test_quiet_leaves_warnings_only():
    assert run("extract", VOWELS, "--depth", 1, "--quiet").stderr == ""
    done = run("extract", "-", "-q", input="id,t,x\na,0,1\na,1,\n")
    assert [line.split()[0] for line in done.stderr.splitlines()] == ["warning:"]


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (["--channels", "c1,cc2"], 2, "Did you mean 'c2'?"),
        (["--depth", 12], 2, "--max-features"),
        (["--depth", 0], 2, "--depth must be at least 1"),
        (["--depth", "many"], 2, "--depth"),
        (["--dept", 2], 2, "--depth"),
        (["--path", "curly"], 2, "one of 'linear'"),
        (["--memory", "lots"], 2, "like 512MB"),
        (["--temp-dir", "/no/such"], 2, "not a directory"),
        (["--encoding", "klingon"], 2, "not a known encoding"),
        (["no-such.csv"], 1, "no-such.csv: no such file"),
        (["--log-values"], 1, "needs values above 0"),
    ],
)
def test_a_failed_run_says_why_and_leaves_the_old_output(save, tmp_path, flags, code, message):
    old = save("old", "f.parquet")
    assert message in run("extract", VOWELS, *flags, "-o", old, code=code).stderr
    assert old.read_text() == "old"
    assert list(tmp_path.iterdir()) == [old]


def test_debug_shows_the_traceback():
    assert "Traceback" in run("extract", "no-such.csv", "--debug", code=1).stderr


def test_a_terminal_gets_progress_and_a_preview():
    code, shown = on_terminal("extract", VOWELS, "--depth", 2)
    assert code == 0
    assert all(text in shown for text in ("Computing", "sig__time", "A preview of 270 rows"))
    assert "sig__c12__c12" not in shown
    assert "id,label,sig__time" in on_terminal("extract", VOWELS, "--depth", 1, "-o", "-")[1]


def test_users_text_takes_no_effect_on_a_terminal(save):
    path = save("id,t,[/b]\x1b[2Jx\n[red]\x1b[2J,0,1\n[red]\x1b[2J,0,2\n")
    for flags in ([], ["--duplicates", "error"], ["--channels", "nope"], ["--\x1b[2J"]):
        shown = on_terminal("extract", path, *flags)[1]
        assert "\x1b[2J" not in shown
        assert r"\x1b[2J" in shown
    assert r"[red]\x1b[2J" in on_terminal("extract", path)[1]


def test_version_and_the_installed_script():
    script = subprocess.run(["sigcli", "--version"], capture_output=True, env=with_scripts())
    assert script.stdout == run("--version").stdout == f"sigcli {sigcli.__version__}\n".encode()
    run(code=2)


def test_help_leads_with_the_most_used_options():
    first_panel = (
        run("extract", "--help").stdout.decode().split("Most used")[1].split("Columns ─")[0]
    )
    assert "--output" in first_panel
    assert "--depth" in first_panel
    assert "--spline-degree" not in first_panel


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("ex", "extract"),
        ("extract a.csv --roll", "--rolling --rolling-span"),
        ("tune a.csv --path s", "step spline"),
        ("extract sample_d", ""),  # which leaves file names to the shell
    ],
)
def test_completion_in_bash(typed, offered):
    script = f"""eval "$(sigcli --show-completion)"; COMP_WORDS=(sigcli {typed})
    COMP_CWORD={len(typed.split())}; _sigcli_completion sigcli; echo "${{COMPREPLY[*]}}" """
    done = subprocess.run(["bash", "-ec", script], env=with_scripts(), capture_output=True)
    assert (done.returncode, done.stdout.decode().strip()) == (0, offered)
