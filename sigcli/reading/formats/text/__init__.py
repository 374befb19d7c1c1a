"""Delimited text as people save it: bytes -> UTF-8 lines -> whole records -> columns.

`encodings` and `lines` give the lines. `dialect` finds the delimiter and the `header`, and
`likeness` tells if another file has the same. `delimited` parses records, less `later_headers`.
"""
