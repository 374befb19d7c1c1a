"""Runs that nobody watches: pipes, odd locales and containers."""

import os
import subprocess

import pytest
from support import (
    PATIENCE,
    SMALL_RESULT,
    STREAM,
    run,
    with_scripts,
)

from sigcli import machine


@pytest.mark.slow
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
    assert done.stdout == SMALL_RESULT * 3


@pytest.mark.slow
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
        ("0::/a", {"a/cpu.max": "1 9", "a/memory.max": "2000", "a/memory.high": "1000"}),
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
