"""The combinatorics of words. A letter is a channel's index."""
