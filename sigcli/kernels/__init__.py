"""Loops that Numba compiles: arrays in, arrays out. They allocate nothing and check nothing."""
