"""Connects to a Dask cluster, or starts one."""

import contextlib
import logging
import os
import signal
import tempfile
from collections.abc import Iterator
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any

from sigcli.errors import DataError, printable, quoted
from sigcli.leftovers import temporary_path
from sigcli.options.run import Run
from sigcli.report import Report

_CONNECT_SECONDS = 20


@contextlib.contextmanager
def connected(address: str, run: Run) -> Iterator[Any]:
    from distributed import Client

    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # Faults come as exceptions.
    with _local_cluster(run) if address == "local" else contextlib.nullcontext(address) as found:
        try:
            client = Client(found, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as fault:
            reason = printable(str(fault))
            raise DataError(f"No Dask scheduler answers at {quoted(found)}: {reason}") from None
        with client:
            yield client


def count_slots(client: Any, report: Report) -> int:
    """How many tasks the cluster runs at once."""
    if not client.nthreads():
        report.warn("The cluster has no workers. Waiting for one.")
        client.wait_for_workers(1)
    return max(sum(client.nthreads().values()), 1)


@contextlib.contextmanager
def _local_cluster(run: Run) -> Iterator[str]:
    import dask
    from distributed import LocalCluster

    # Ctrl-C should end this process alone, silently; the workers then follow it. They inherit the
    # blocked signal, and the tracker tidies up after them without saying so.
    os.environ["PYTHONWARNINGS"] = "ignore"
    resource_tracker.ensure_running()
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    with (
        temporary_path(Path(run.temp_dir or tempfile.gettempdir(), "sigcli-dask")) as folder,
        dask.config.set({"temporary-directory": str(folder), "logging.distributed": "critical"}),
        LocalCluster(
            n_workers=run.thread_count,
            threads_per_worker=1,
            host="127.0.0.1",
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
    ):
        yield cluster.scheduler_address
