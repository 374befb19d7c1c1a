"""Sums floats and their squares without rounding, so that the order of the rows cannot matter."""

from sigcli.arrays import Ints
from sigcli.kernels.native import kernel

EXPONENTS = 2047
LIMB_BITS = 18
# A bin's columns: the count, the sum in 3 limbs, and the sum of squares in 5.
COUNT, SUM, SQUARES, BIN_WIDTH = 0, 1, 4, 9
MOST_VALUES = 2**24  # before a limb could overflow


@kernel
def add_to_bins(bits: Ints, bins: Ints) -> None:
    """Adds each finite float, given by its bits, to its exponent's row of `bins`, in place.

    `bins` is (EXPONENTS, BIN_WIDTH). Mantissas are summed as integers, in limbs of LIMB_BITS bits.
    """
    mask = (1 << LIMB_BITS) - 1
    for value in bits:
        exponent = (value >> 52) & EXPONENTS
        if exponent == EXPONENTS:
            continue
        mantissa = (value & ((1 << 52) - 1)) | ((1 << 52) if exponent else 0)
        low = mantissa & mask
        middle = (mantissa >> LIMB_BITS) & mask
        high = mantissa >> 2 * LIMB_BITS
        sign = -1 if value < 0 else 1
        totals = bins[max(exponent, 1)]
        totals[COUNT] += 1
        totals[SUM] += sign * low
        totals[SUM + 1] += sign * middle
        totals[SUM + 2] += sign * high
        totals[SQUARES] += low * low
        totals[SQUARES + 1] += 2 * low * middle
        totals[SQUARES + 2] += 2 * low * high + middle * middle
        totals[SQUARES + 3] += 2 * middle * high
        totals[SQUARES + 4] += high * high
