"""Words whose letters all lie in one of several alphabets.

Such a set holds every factor and every rearrangement of its words, so Chen's identity and the
logarithm work on it as they do on all words.
"""

from collections import defaultdict

import numpy as np

from sigcli.words.wordset import BLANK, Word, WordSet

Alphabets = tuple[Word, ...]  # each has its letters in rising order


def words_within(channels: int, alphabets: Alphabets, depth: int) -> WordSet:
    """The words of up to `depth` letters, in their usual order."""
    by_size = defaultdict(list)
    for alphabet in alphabets:
        by_size[len(alphabet)].append((*alphabet, BLANK))  # BLANK picks the last entry.
    letters = np.concatenate([
        np.array(alike, np.int32)[:, WordSet.complete(size, depth).letters].reshape(-1, depth)
        for size, alike in by_size.items()
    ])  # fmt: skip
    letters = letters[np.lexsort([*letters.T[::-1], (letters != BLANK).sum(axis=1)])]
    is_new = np.append(True, (letters[1:] != letters[:-1]).any(axis=1))
    return WordSet(channels, letters[is_new])
