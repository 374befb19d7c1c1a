"""Runs tasks on threads. Kernels and Arrow release the GIL, so threads fill the cores."""

import math
import queue
import threading
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

from sigcli import system

Item = TypeVar("Item")
Result = TypeVar("Result")


def run_all(work: Callable[[Item], None], items: Sequence[Item], threads: int) -> None:
    """Calls `work` on each item, in no set order. The calling thread takes its share."""
    remaining = iter(items)

    def drain() -> None:
        for item in remaining:
            work(item)

    helpers = [_helpers().submit(drain) for _ in range(min(threads, len(items)) - 1)]
    try:
        drain()
    finally:
        for _ in remaining:  # After a fault or Ctrl-C, leave nothing for the helpers to start.
            pass
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()


@cache
def _helpers() -> ThreadPoolExecutor:
    """A pool that starts its threads on demand and keeps them: starting one takes 0.1 ms."""
    return ThreadPoolExecutor(1024, "sigcli")


system.after_fork(_helpers.cache_clear)


def ordered_map(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int,
    most_ahead: float = 2,
    weight: Callable[[Item], float] = lambda item: 1,
) -> Generator[Result]:
    """Yields `work(item)` in order.

    No item is drawn while those that are not yet yielded weigh more than `most_ahead`.
    A thread of its own draws the items, so finished results flow on while it waits for a pipe.
    """
    if threads == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads, "sigcli")
    pending: queue.SimpleQueue[tuple[Future[Result], float] | BaseException | None] = (
        queue.SimpleQueue()
    )
    yielded: queue.SimpleQueue[float] = queue.SimpleQueue()  # the weights
    abandoned = threading.Event()

    def feed() -> None:
        ahead = 0.0
        try:
            for item in items:
                pending.put((pool.submit(work, item), own := weight(item)))
                ahead += own
                while ahead > most_ahead:
                    ahead -= yielded.get()
                if abandoned.is_set():
                    break
            pending.put(None)
        except BaseException as fault:
            pending.put(fault)

    threading.Thread(target=feed, name="sigcli-feed", daemon=True).start()
    try:
        while (head := pending.get()) is not None:
            if isinstance(head, BaseException):
                raise head
            result = head[0].result()
            yielded.put(head[1])
            yield result
    finally:
        abandoned.set()
        yielded.put(math.inf)
        pool.shutdown(cancel_futures=True)
