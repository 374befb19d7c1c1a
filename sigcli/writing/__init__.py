"""Writes tables of features, whole or not at all.

`outputs` picks a writer for a format, `table` says what all writers take, and `targets` opens the
file, device or pipe.
"""
