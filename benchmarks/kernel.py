"""`sigcli.signature` beside pySigLib, iisignature and sigcli 0.1."""

import statistics
from collections.abc import Iterator

import iisignature
import numpy as np
import pysiglib
import sigcli_0_1
from common import THREADS, best_times, print_setting, print_table
from peaks import measure_peaks

import sigcli
from sigcli.algebra.integrator import derivation_basis
from sigcli.words.wordset import WordSet

SHAPES = [  # series, length, channels, depth
    (20_000, 100, 2, 4),
    (20_000, 100, 3, 3),
    (5000, 200, 4, 4),
    (1000, 200, 4, 6),
    (1000, 200, 7, 4),
    (1000, 500, 13, 3),
    (500, 500, 2, 10),
    (32, 1000, 10, 5),
    (100_000, 10, 3, 4),
    (1, 2_000_000, 4, 4),
]
PAIRS = [("pySigLib", "sigcli"), ("iisignature", "sigcli alone"), ("0.1", "this release")]
LITTLE_WORK = [(1, 100, 3, 3), (16, 100, 4, 4), (3000, 300, 1, 6), (20_000, 200, 5, 1)]


def multiply_adds_per_step(channels: int, depth: int) -> int:
    """Horner's scheme on the words that are integrated. Deriving the others is not counted."""
    words = WordSet.complete(channels, depth)
    integrated = derivation_basis(words)
    return int((words.heights(integrated) + 1)[integrated][1:].sum())


def compare(
    count: int, length: int, channels: int, depth: int
) -> tuple[dict[str, float], int, int]:
    """The times, and the bytes of the input and the result."""
    paths = (
        np.random.default_rng(0).standard_normal((count, length, channels)).cumsum(1) / length**0.5
    )
    quick = {
        "sigcli": lambda: sigcli.signature(paths, depth, threads=THREADS),
        "pySigLib": lambda: pysiglib.sig(paths, depth, n_jobs=THREADS),
    }
    # In pairs, since the first to run after a pause has to wake the second core.
    releases = {
        "this release": quick["sigcli"],
        "0.1": lambda: sigcli_0_1.signature(paths, depth, threads=THREADS),
    }
    alone = {"sigcli alone": lambda: sigcli.signature(paths, depth, threads=1)}
    slow = {"iisignature": lambda: iisignature.sig(paths, depth)}
    ours = quick["sigcli"]()
    for job in (quick | releases | alone | slow).values():
        np.testing.assert_allclose(job(), ours, rtol=0, atol=1e-9 * abs(ours).max())
    times = best_times(quick, 15) | best_times(releases, 30) | best_times(alone, 5)
    return times | best_times(slow, 1), paths.nbytes, ours.nbytes


def rows() -> Iterator[list[object]]:
    multiply_adds, reading, writing = measure_peaks()
    ratios = []
    for count, length, channels, depth in SHAPES:
        times, read, written = compare(count, length, channels, depth)
        ratios.append([times[peer] / times[own] for peer, own in PAIRS])
        work = count * (length - 1) * multiply_adds_per_step(channels, depth)
        shares = (work / multiply_adds, read / reading + written / writing)
        yield [
            _name(count, length, channels, depth),
            *(f"{1000 * times[name]:.1f}" for name in ("sigcli", "pySigLib")),
            *(f"{ratio:.3g}x" for ratio in ratios[-1]),
            *(f"{share / times['sigcli']:.0%}" for share in shares),
        ]
    means = (
        f"**{statistics.geometric_mean(column):.3g}x**" for column in zip(*ratios, strict=True)
    )
    peaks = (
        f"of {multiply_adds / 1e9:.0f} G/s",
        f"of {reading / 1e9:.0f} GB/s in, {writing / 1e9:.0f} out",
    )
    yield ["geometric mean", "", "", *means, *peaks]


def little_work() -> Iterator[list[object]]:
    for shape in LITTLE_WORK:
        times, _, _ = compare(*shape)
        milliseconds = (f"{1000 * times[name]:.2f}" for name in ("sigcli", "pySigLib"))
        yield [_name(*shape), *milliseconds, f"{times['pySigLib'] / times['sigcli']:.1f}x"]


def _name(count: int, length: int, channels: int, depth: int) -> str:
    return f"{count:,} x {length:,} x {channels}, {depth}"


if __name__ == "__main__":
    print_setting("sigcli", "numpy", "numba", "pysiglib", "iisignature")
    header = [
        "series x length x channels, depth",
        "sigcli, ms",
        "pySigLib, ms",
        "over pySigLib",
        "over iisignature",
        "over 0.1",
        "multiply-adds",
        "memory",
    ]
    print_table("Kernel", header, rows())
    print_table("Little work", header[:4], little_work())
