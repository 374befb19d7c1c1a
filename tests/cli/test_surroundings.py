"""Descriptors, signals, users and mounts as a parent process may leave them."""

import errno
import gzip
import os
import resource
import signal
import stat
import time

import pandas as pd
import pytest
from support import (
    SMALL_JOB,
    SMALL_RESULT,
    STREAM,
    VOWELS,
    extract,
    run,
    start,
    with_own_mounts,
)

from sigcli.reading.formats import detection
from sigcli.writing.targets import open_target

pytestmark = pytest.mark.slow


def closing(*descriptors):
    return {"preexec_fn": lambda: list(map(os.close, descriptors))}


def test_closed_standard_streams(tmp_path):
    run(*SMALL_JOB, "-o", tmp_path / "f.csv", **closing(0, 1, 2))
    assert (tmp_path / "f.csv").read_bytes() == SMALL_RESULT
    assert "standard output: Bad file" in run(*SMALL_JOB, **closing(1), code=1).stderr
    assert "Bad file" in run("words", "--channels", "x", **closing(1), code=1).stderr
    assert "Bad file" in run("extract", "-", **closing(0), code=1).stderr


@pytest.mark.parametrize(
    "job", [("extract", VOWELS, "--depth", 2, "-q"), ("words", "--channels", "a,b,c", "--depth", 5)]
)
def test_non_blocking_standard_output(job):
    with start(*job, preexec_fn=lambda: os.set_blocking(1, False)) as process:
        first = os.read(process.stdout.fileno(), 1)
        time.sleep(0.5)  # The pipe fills.
        rest, messages = process.communicate()
    assert (process.returncode, messages, first + rest) == (0, b"", run(*job).stdout)


def test_a_pipe_on_a_high_descriptor():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
    reading, writing = os.pipe()
    os.write(writing, STREAM.read_bytes())
    os.close(writing)
    taken = [os.dup(reading) for _ in range(1100)]
    try:
        assert extract(f"/dev/fd/{reading}", words="x").sig__x.tolist() == [-2]
    finally:
        list(map(os.close, [reading, *taken]))


def test_an_ignored_interrupt_stays_ignored():
    def ignore():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    with start("extract", "-", "--grouped", "--words", "x", "-q", preexec_fn=ignore) as process:
        process.stdin.write(b"id,t,x\na,0,1\na,1,4\nb,0,1\n")
        process.stdin.flush()
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        time.sleep(0.2)
        process.communicate()
    assert process.returncode == 0


@pytest.mark.parametrize("zone", ["UTC", "Asia/Kolkata"])
def test_zoned_times_with_no_database_of_zones(save, tmp_path, zone):
    times = pd.to_datetime(["2024-01-01 12:00:00.5", "2024-07-01 12:00:00.0"]).tz_localize(zone)
    path = save(
        pd.DataFrame({"id": 1, "t": times, "x": 1, "label": [pd.NaT, times[0]]}).to_parquet()
    )
    job = ("extract", path, "--expanding", "--words", "x")
    hide = "test ! -d /usr/share/zoneinfo || mount -t tmpfs none /usr/share/zoneinfo"
    written = with_own_mounts(f"{hide}; sigcli {' '.join(map(str, job))}", tmp_path)
    assert written == run(*job).stdout
    assert b"12:00:00.5" + (b"Z" if zone == "UTC" else b"+0530") in written


def test_compressed_parquet_is_unpacked_in_the_temp_dir(save, tmp_path, monkeypatch):
    folders, create = [], detection.tempfile.TemporaryFile
    monkeypatch.setattr(
        detection.tempfile, "TemporaryFile", lambda dir=None: folders.append(dir) or create(dir=dir)
    )
    extract(save(gzip.compress(pd.read_csv(STREAM).to_parquet())), temp_dir=tmp_path)
    assert folders == [tmp_path]


def test_a_lock_left_by_another_user(stranger):
    folder, identity = stranger
    (folder / "x.state.lock").touch(0o644)
    job = ("extract", "-", *SMALL_JOB[2:], "--state", "x.state")
    assert run(*job, input=STREAM.read_bytes(), **identity).stdout == SMALL_RESULT
    (folder / "x.state.lock").chmod(0o600)
    assert "remove that file" in run(*job, input=STREAM.read_bytes(), code=1, **identity).stderr


@pytest.mark.parametrize("number", [errno.EINVAL, errno.EIO])
def test_a_directory_that_cannot_be_synced(tmp_path, monkeypatch, number):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", fsync)
    try:
        with open_target(tmp_path / "f", durable=True) as file:
            file.write(b"whole")
    except OSError as fault:
        raised = fault.errno
    else:
        raised = None
    assert raised == {errno.EINVAL: None, errno.EIO: errno.EIO}[number]


@pytest.mark.parametrize("old", ["short", "long" * 99])
def test_an_output_that_is_a_bind_mount(save, tmp_path, old):
    real, _ = save(old, "real"), save("", "out/f.csv")
    job = f"sigcli {' '.join(map(str, SMALL_JOB))} -o out/f.csv"
    assert with_own_mounts(f"mount --bind real out/f.csv; {job}; ls -A out", tmp_path) == b"f.csv\n"
    assert real.read_bytes() == SMALL_RESULT


def test_a_bind_mount_on_a_full_disk_keeps_its_old_bytes(save, tmp_path):
    script = f"""
        mkdir disk; mount -t tmpfs -o size=8k none disk; echo old > disk/f; touch f.csv
        mount --bind disk/f f.csv; sigcli extract {VOWELS} --depth 2 -o f.csv || cat f.csv
    """
    assert with_own_mounts(script, tmp_path) == b"old\n"


def test_a_replaced_output_keeps_its_owner_and_group(stranger):
    folder, identity = stranger
    job = ("extract", "-", *SMALL_JOB[2:], "-o", "f.csv")
    for runner in (identity, {"cwd": folder}):  # The first is no member of the group.
        (folder / "f.csv").unlink(missing_ok=True)
        (folder / "f.csv").write_text("old")
        os.chown(folder / "f.csv", 65534, 1234)
        run(*job, input=STREAM.read_bytes(), **runner)
        status = (folder / "f.csv").stat()
        assert (status.st_uid, status.st_gid) == (65534, 1234)
        assert (folder / "f.csv").read_bytes() == SMALL_RESULT
