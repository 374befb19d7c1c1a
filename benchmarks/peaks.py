"""What this machine can do at best, on the benchmarks' threads."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from common import THREADS, best_times

import sigcli.kernels.native.vectors  # noqa: F401 (lets Numba compile the vector operations)
from sigcli.arrays import Floats
from sigcli.kernels.simd import LANES, fma, load, splat, total

_CHAINS = 6  # enough to hide a multiply-add's latency, and few enough for AVX2's registers


@numba.njit(nogil=True)
def _multiply_add(rounds: int, seed: Floats) -> float:
    x = load(seed, 0)
    a = load(seed, 1)
    b = load(seed, 2)
    c = load(seed, 3)
    d = load(seed, 4)
    e = load(seed, 5)
    f = load(seed, 6)
    for _ in range(rounds):
        a = fma(a, x, x)
        b = fma(b, x, x)
        c = fma(c, x, x)
        d = fma(d, x, x)
        e = fma(e, x, x)
        f = fma(f, x, x)
    return total(a + b + c + d + e + f)


@numba.njit(nogil=True)
def _read(rows: Floats) -> float:
    a = b = splat(0.0)
    for row in range(len(rows) // 2):
        a, b = a + load(rows, row), b + load(rows, row + len(rows) // 2)
    return total(a + b)


def measure_peaks() -> tuple[float, float, float]:
    """Per second: multiply-adds, bytes read, and bytes written to new memory, as a result is."""
    rounds, seed = 30_000_000, np.random.default_rng(0).uniform(0.1, 0.9, (_CHAINS + 1, LANES))
    blocks = np.ones((THREADS, 1_000_000, LANES))
    with ThreadPoolExecutor(THREADS) as pool:
        times = best_times(
            {
                "compute": lambda: list(pool.map(lambda _: _multiply_add(rounds, seed), blocks)),
                "read": lambda: list(pool.map(_read, blocks)),
                "write": lambda: list(pool.map(lambda block: block.fill(1), np.empty_like(blocks))),
            },
            rounds=7,
        )
    return (
        THREADS * rounds * _CHAINS * LANES / times["compute"],
        blocks.nbytes / times["read"],
        blocks.nbytes / times["write"],
    )
