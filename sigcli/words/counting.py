"""How many words there are. Needs no NumPy, so that an impossible size is refused at once."""


def count_words(channels: int, depth: int) -> int:
    """The words of 1 to `depth` letters."""
    return sum(channels**length for length in range(1, depth + 1))


def count_lyndon_words(channels: int, depth: int) -> int:
    """The Lyndon words among them: each word is a power of a rotation of exactly one."""
    counts: dict[int, int] = {}
    for length in range(1, depth + 1):
        powers = sum(n * count for n, count in counts.items() if length % n == 0)
        counts[length] = (channels**length - powers) // length
    return sum(counts.values())
