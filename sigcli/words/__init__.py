"""The combinatorics of the words that index a signature. A letter is a channel's index.

Nothing here touches a path: these modules make index tables and formulas, which `algebra` runs.

    wordset     `WordSet`, which numbers words and links each to its prefixes; start here
    lyndon      the Lyndon words of a set, which index the log-signature
    identities  Chen's identity, the shuffle product and the logarithm, as sums of products
    composition joins such formulas, so that one pass runs them all
    groups      the words within several alphabets, for --groups
    brackets    the Lyndon and Hall bases of the free Lie algebra
    counting    the dimensions of signatures and log-signatures
    names       how letters and words are spelled in column names
"""
