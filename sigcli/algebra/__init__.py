"""The truncated tensor algebra on rows of floats: signatures, Chen products and logarithms.

This folder turns the combinatorics of `words` into tables for `kernels`, and calls the kernels.

    signatures    `TensorAlgebra`, the way in; start here
    segment_tree  signatures of overlapping windows, as Chen products of shared nodes
    routes        which paths have all their words integrated, and which only some
    integrator    runs the kernels along one route, and shares the paths among threads
    walks         the order in which the integration kernels visit the words
    programs      packs the formulas of `words.identities` and applies them to rows
"""
