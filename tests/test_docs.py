"""The manual tells the truth: its commands run, and print what it shows."""

import re
import runpy
import subprocess
import sys

import pytest
from support import PATIENCE, ROOT, SAMPLES, with_scripts

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These install software or start servers. CI runs the make targets, and other tests run a cluster.
SETTING_UP = re.compile(r"(?m)^(make|pip|dask|source) ")


def words_of(text):
    return re.findall(r"[\w.,-]+", text)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_links(page, tmp_path):
    def printed(*command):
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env=with_scripts(),
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    (tmp_path / "sample_data").symlink_to(SAMPLES)
    text = page.read_text("utf-8")
    for language, name, block in re.findall(r'(?ms)^```(\w+)(?: title="(\S+)")?\n(.*?)^```', text):
        if name:
            (tmp_path / name).write_text(block)
        elif language == "python":
            printed(sys.executable, "-c", block)
        elif language == "sh" and not SETTING_UP.search(block):
            printed("bash", "-eo", "pipefail", "-c", block)
        elif language == "console":
            for command, output in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", block):
                assert printed("bash", "-c", command) == output
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target


@pytest.mark.slow
def test_the_command_reference_is_up_to_date():
    generated = runpy.run_path(ROOT / "docs/generate.py")["cli_reference"]()
    assert words_of((ROOT / "docs/cli.md").read_text("utf-8")) == words_of(generated), (
        "Run: make docs"
    )
