"""Delimited text as people save it: bytes -> UTF-8 lines -> whole records -> columns."""
