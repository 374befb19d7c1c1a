"""The combinatorics of words. A word is a sequence of letters, and a letter is a channel's index."""
