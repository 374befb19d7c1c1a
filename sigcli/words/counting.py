"""How many words there are. Needs no NumPy, so that an impossible size is refused at once."""


def count_words(channels: int, depth: int) -> int:
    """The dimension of a truncated signature: the number of words of 1 to `depth` letters."""
    return sum(channels**length for length in range(1, depth + 1))


def count_lyndon_words(channels: int, depth: int) -> int:
    """The dimension of a log-signature: the number of Lyndon words of up to `depth` letters.

    Each word is a power of a rotation of exactly one Lyndon word, which gives the recurrence.
    """
    counts: dict[int, int] = {}
    for length in range(1, depth + 1):
        powers = sum(n * count for n, count in counts.items() if length % n == 0)
        counts[length] = (channels**length - powers) // length
    return sum(counts.values())
