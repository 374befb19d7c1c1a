"""Signatures as rows of floats: plain functions that plan the kernels' work and call them."""
