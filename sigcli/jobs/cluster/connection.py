"""Connects to a Dask cluster, or starts one."""

import asyncio
import contextlib
import logging
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sigcli import system
from sigcli.errors import DataError, SigcliError, printable, quoted
from sigcli.leftovers import temporary_path
from sigcli.options.run import Run

_CONNECT_SECONDS = 20


@contextlib.contextmanager
def connected(address: str, run: Run) -> Iterator[Any]:
    from distributed import CancelledError, Client
    from distributed.comm import CommClosedError

    for logger in ("distributed", "distributed.client"):  # Faults come as exceptions.
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    with _local_cluster(run) if address == "local" else contextlib.nullcontext(address) as found:
        try:
            client = Client(found, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as fault:
            reason = printable(str(fault))
            raise DataError(f"No Dask scheduler answers at {quoted(found)}: {reason}") from None
        with client:
            try:
                yield client
            except SigcliError:
                raise
            except (Exception, asyncio.CancelledError) as fault:
                is_cut_off = isinstance(fault, CancelledError | CommClosedError)
                if not is_cut_off and client.status == "running":
                    raise
                raise DataError(
                    f"The Dask scheduler at {quoted(found)} was lost, or cancelled the job."
                ) from None


@contextlib.contextmanager
def _local_cluster(run: Run) -> Iterator[str]:
    import dask
    from distributed import LocalCluster

    # Ctrl-C should end this process alone, silently; the workers then follow it. Python's
    # resource tracker tidies up after them, and should not say so.
    os.environ["PYTHONWARNINGS"] = "ignore"
    system.shield_children_from_interrupts()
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
