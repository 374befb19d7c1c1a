"""A reader for each file format. Each cuts a source into fragments; `detection` picks one.

`columnar` reads Parquet and Arrow, and `text/` delimited text.
"""
