"""Whole jobs that need nothing of POSIX. `make test-windows` and `make test-arm` run them too."""

import gzip
import io
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import (
    PATIENCE,
    SMALL_JOB,
    SMALL_RESULT,
    STREAM,
    VOWELS,
    assert_close,
    extract,
    run,
    start,
    table_of,
)

from sigcli import machine
from sigcli.jobs.state.state_file import locked

pytestmark = pytest.mark.slow


def test_the_main_job_gives_the_features_of_the_host(tmp_path):
    """The make targets name a table that was written outside the emulator."""
    for _ in range(2):  # The second run replaces a file.
        run("extract", VOWELS, "--depth", 3, "-o", tmp_path / "größe.parquet")
    host = os.environ.get("HOST_FEATURES")
    expected = pd.read_parquet(host) if host else extract(pd.read_csv(VOWELS), depth=3)
    assert_close(pd.read_parquet(tmp_path / "größe.parquet"), expected, 1e-12)
    assert os.listdir(tmp_path) == ["größe.parquet"]


@pytest.mark.parametrize("flags", [[], ["--grouped"]])
def test_pipes_carry_bytes_unchanged(flags):
    text = "id,t,x\r\nZo\u00eb\x1a,0,1\r\nZo\u00eb\x1a,1,3\r\n"
    done = run("extract", "-", "--words", "x", *flags, input=text)
    assert done.stdout.decode() == "id,sig__x\nZo\u00eb\x1a,2.0\n"


def test_parquet_through_pipes():
    for pack in (bytes, gzip.compress):
        content = pack(pd.read_csv(STREAM).to_parquet())
        done = run("extract", "-", "--words", "x", "--format", "parquet", input=content)
        assert pd.read_parquet(io.BytesIO(done.stdout)).sig__x.tolist() == [-2]


def test_a_live_pipe_is_answered_while_it_is_open():
    with start("extract", "-", "--grouped", "--words", "x", "-q") as process:
        process.stdin.write(b"id,t,x\na,0,1\na,1,4\nb,0,1\n")
        process.stdin.flush()
        assert [process.stdout.readline() for _ in "12"] == [b"id,sig__x\n", b"a,3.0\n"]
        assert process.communicate(timeout=PATIENCE)[0] == b"b,0.0\n"


def test_a_closed_pipe():
    with start("extract", VOWELS, "--depth", 3, "-q") as process:
        process.stdout.read(10)
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


def test_globs_and_directories(save, tmp_path):
    for name in ("a", "B"):
        save("t,x\n0,1\n1,?\n2,4\n", f"in/{name}.csv")
    for given in (tmp_path / "in", tmp_path / "*/*.csv"):
        job = ("extract", given, "--id-from-file", "--words", "x", "--na-values", "*")
        assert run(*job, cwd=tmp_path / "in").stdout == b"id,sig__x\nB,3.0\na,3.0\n"


def test_a_spill(tmp_path):
    done = run("extract", VOWELS, "--depth", 2, "--memory", "20KB", "--temp-dir", tmp_path)
    assert "spill" in done.stderr
    assert done.stdout == run("extract", VOWELS, "--depth", 2).stdout
    assert os.listdir(tmp_path) == []


def test_a_state_and_its_lock(tmp_path):
    state, first = tmp_path / "x.state", "".join(STREAM.read_text().splitlines(True)[:4])
    run("extract", "-", *SMALL_JOB[2:], "--state", state, input=first)
    with locked(state):
        assert "Another run" in run(*SMALL_JOB, "--state", state, code=1).stderr
    assert run(*SMALL_JOB, "--state", state, "--overlap", "skip").stdout == SMALL_RESULT


def test_zoned_times_as_text(save):
    times = pd.to_datetime(["2024-01-01 12:00", "2024-07-01 12:00"]).tz_localize("America/St_Johns")
    path = save(pd.DataFrame({"id": 1, "t": times, "x": [1, 2], "label": times}).to_parquet())
    table = table_of(run("extract", path, "--expanding", "--words", "x"))
    expected = ["2024-01-01 12:00:00-0330", "2024-07-01 12:00:00-0230"]
    assert table.t.tolist() == table.label.tolist() == expected


def test_a_very_wide_table_in_one_row_group(tmp_path):
    script = """if True:
        from sigcli.writing import columnar_writer as module
        module._GROUP_BYTES, module._FEWEST_GROUP_ROWS, module.tall_groups.FEWEST_COLUMNS = 1, 99, 9
        from sigcli.cli.main import main
        main()
    """
    job = ["extract", VOWELS, "--depth", "2", "-o", tmp_path / "f.parquet"]
    subprocess.run([sys.executable, "-c", script, *job], check=True)
    assert np.array_equal(
        pd.read_parquet(tmp_path / "f.parquet").iloc[:, 2:], extract(VOWELS, depth=2).iloc[:, 2:]
    )


def test_the_machine_is_measured():
    assert machine.usable_cpus() >= 1
    assert 1 << 27 < machine.usable_memory() < 1 << 50
