"""Runs that nobody watches: odd surroundings, signals and failing disks."""

import os
import resource
import shutil
import signal
import stat
import subprocess
import time

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import PATIENCE, ROOT, SAMPLES, run, start, wait_until, with_scripts

from sigcli import machine
from sigcli.kernels.native import store

STREAM, VOWELS = SAMPLES / "stream.csv", SAMPLES / "vowels_train.csv"
JOB, RESULT = ("extract", STREAM, "--words", "x", "--time-aug", "elapsed"), b"id,sig__x\na,-2.0\n"


def test_first_runs_at_once_then_a_damaged_cache(tmp_path):
    environment = os.environ | {
        "SIGCLI_CACHE_DIR": str(tmp_path / "cache"),
        "TMPDIR": str(tmp_path),
    }
    both = [start(*JOB, env=environment) for _ in range(2)]
    outputs, messages = zip(*(process.communicate() for process in both), strict=True)
    assert outputs == (RESULT, RESULT)
    assert b"Compiling" in b"".join(messages)
    assert "Compiling" not in run(*JOB, env=environment).stderr

    cut, changed, *_ = sorted((tmp_path / "cache").iterdir(), key=os.path.getsize)
    cut.write_bytes(b"")
    changed.write_bytes(changed.read_bytes()[:-100] + bytes([1]) * 100)
    done = run(*JOB, env=environment)
    assert (done.stdout, "Compiling" in done.stderr) == (RESULT, True)
    assert "Compiling" not in run(*JOB, env=environment).stderr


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
    assert run(*JOB, env=environment, cwd=tmp_path).stdout == RESULT
    assert "Compiling" not in run(*JOB, env=environment, cwd=tmp_path).stderr
    assert sorted(install.rglob("*")) == files


def test_a_cache_that_cannot_be_written_anywhere(save, tmp_path):
    in_the_way = save("", f"sigcli-kernels-{os.getuid()}")
    environment = os.environ | {
        "SIGCLI_CACHE_DIR": str(in_the_way / "below"),
        "TMPDIR": str(tmp_path),
    }
    assert run(*JOB, env=environment).stdout == RESULT


def test_a_cache_that_others_can_write_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setenv("SIGCLI_CACHE_DIR", str(tmp_path))
    store.write("example", b"code")
    assert store.read("example") == b"code"
    tmp_path.chmod(0o777)
    assert store.read("example") is None


@pytest.mark.parametrize("name", ["f.parquet", "f.csv"])
def test_a_full_disk(save, tmp_path, name):
    def shrink():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    run("extract", VOWELS)
    old = save("old", name)
    assert (
        f"{old}: File too large"
        in run("extract", VOWELS, "-o", old, code=1, preexec_fn=shrink).stderr
    )
    assert (old.read_text(), list(tmp_path.iterdir())) == ("old", [old])
    assert (
        "No space left"
        in run("extract", VOWELS, "-o", "/dev/full", "--format", name[2:], code=1).stderr
    )


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_signal_in_the_middle_of_a_long_kernel(save, tmp_path, number, code):
    """Left alone, the job would run for hours."""
    rows = 2_000_000
    pq.write_table(pa.table({"id": np.zeros(rows, int), "x": np.ones(rows)}), tmp_path / "in")
    old = save("old", "out/f.parquet")
    with start(
        "extract",
        tmp_path / "in",
        "--row-order",
        "--depth",
        16,
        "--path",
        "spline",
        "-q",
        "-o",
        old,
    ) as process:
        try:
            wait_until(lambda: len(list(old.parent.iterdir())) > 1)
            time.sleep(1)
            process.send_signal(number)
            assert process.communicate(timeout=30) == (b"", b"")
        finally:
            process.kill()
    assert (process.returncode, old.read_text()) == (code, "old")
    assert number == signal.SIGKILL or list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize(
    "arguments",
    [
        ["extract", VOWELS, "-q"],
        ["extract", VOWELS, "-q", "--format", "parquet"],
        ["words", "--channels", "a,b,c", "--depth", 6],
    ],
)
def test_a_closed_pipe_ends_the_run_silently(arguments):
    with start(*arguments) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


def test_fifos_and_process_substitution(tmp_path):
    script = f"""
        mkfifo in out; cat {STREAM} > in & cat out > copy &
        sigcli extract in --words x -o out; wait; cat copy
        sigcli extract <(gzip < {STREAM}) --words x -o /dev/stdout
        cat {STREAM} | sigcli extract /dev/stdin --words x -o >(cat) 2>&-
    """
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=tmp_path,
        env=with_scripts(),
        capture_output=True,
        timeout=PATIENCE,
    )
    assert done.stdout == RESULT * 3


def test_permissions_and_symbolic_links(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    link.symlink_to(real)
    run(*JOB, "-o", link, umask=0o027)
    assert (link.is_symlink(), real.read_bytes(), stat.S_IMODE(real.stat().st_mode)) == (
        True,
        RESULT,
        0o640,
    )
    real.chmod(0o600)
    run(*JOB, "-o", link)
    assert stat.S_IMODE(real.stat().st_mode) == 0o600


def test_locale_and_zone_do_not_matter():
    text, job = (
        "id;t;x\nZoë;31 Mar 2024 01:30;1,5\nZoë;31 Mar 2024 03:30;2\n",
        ("extract", "-", "--time-aug", "elapsed", "--depth", 1),
    )
    environment = os.environ | {
        "TZ": "Europe/Berlin",
        "LC_ALL": "C",
        "PYTHONCOERCECLOCALE": "0",
        "PYTHONUTF8": "0",
    }
    assert run(*job, input=text, env=environment).stdout.decode().endswith("Zoë,7200.0,0.5\n")


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/a/b",
            {"a/cpu.max": "50000 100000", "a/b/cpu.max": "max 100000", "a/b/memory.max": "1000"},
        ),
        (
            "4:cpu,cpuacct:/a\n3:memory:/",
            {
                "cpu,cpuacct/a/cpu.cfs_quota_us": "5",
                "cpu,cpuacct/a/cpu.cfs_period_us": "10",
                "memory/memory.limit_in_bytes": "1000",
            },
        ),
    ],
)
def test_cgroup_limits(save, tmp_path, monkeypatch, membership, files):
    for name, content in files.items():
        save(content, name)
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", save(membership, "membership"))
    assert (machine.usable_cpus(), machine.usable_memory()) == (1, 1000)
