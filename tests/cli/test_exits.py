"""Runs that are ended from outside."""

import signal
import time

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import VOWELS, start, wait_until

pytestmark = pytest.mark.slow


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
