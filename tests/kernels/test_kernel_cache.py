"""The cache of compiled kernels, in odd surroundings."""

import os
import shutil

import pytest
from support import ROOT, SMALL_JOB, SMALL_RESULT, run, start

from sigcli.kernels.native import store


@pytest.mark.slow
def test_first_runs_at_once_then_a_damaged_cache(tmp_path):
    environment = os.environ | {
        "SIGCLI_CACHE_DIR": str(tmp_path / "cache"),
        "TMPDIR": str(tmp_path),
    }
    both = [start(*SMALL_JOB, env=environment) for _ in range(2)]
    outputs, messages = zip(*(process.communicate() for process in both), strict=True)
    assert outputs == (SMALL_RESULT, SMALL_RESULT)
    assert b"Compiling" in b"".join(messages)
    assert "Compiling" not in run(*SMALL_JOB, env=environment).stderr

    cut, changed, *_ = sorted((tmp_path / "cache").iterdir(), key=os.path.getsize)
    cut.write_bytes(b"")
    changed.write_bytes(changed.read_bytes()[:-100] + bytes([1]) * 100)
    done = run(*SMALL_JOB, env=environment)
    assert (done.stdout, "Compiling" in done.stderr) == (SMALL_RESULT, True)
    assert "Compiling" not in run(*SMALL_JOB, env=environment).stderr


@pytest.mark.slow
def test_a_read_only_install_with_no_home(tmp_path):
    install = shutil.copytree(
        ROOT / "sigcli", tmp_path / "site/sigcli", ignore=shutil.ignore_patterns("__pycache__")
    )
    files = sorted(install.rglob("*"))
    for path in (install, *files):
        path.chmod(0o555)
    environment = {
        "PYTHONPATH": str(install.parent),
        "TMPDIR": str(tmp_path),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    assert run(*SMALL_JOB, env=environment, cwd=tmp_path).stdout == SMALL_RESULT
    assert "Compiling" not in run(*SMALL_JOB, env=environment, cwd=tmp_path).stderr
    assert sorted(install.rglob("*")) == files


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_anywhere(save, tmp_path):
    in_the_way = save("", f"sigcli-kernels-{os.getuid()}")
    environment = os.environ | {
        "SIGCLI_CACHE_DIR": str(in_the_way / "below"),
        "TMPDIR": str(tmp_path),
    }
    assert run(*SMALL_JOB, env=environment).stdout == SMALL_RESULT


def test_a_cache_that_others_can_write_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setenv("SIGCLI_CACHE_DIR", str(tmp_path))
    store.write("example", b"code")
    assert store.read("example") == b"code"
    tmp_path.chmod(0o777)
    assert store.read("example") is None
