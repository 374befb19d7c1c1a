"""A reader for each file format. Each cuts a source into fragments; `detection` picks one.

`columnar` reads Parquet and Arrow, and `text/` delimited text. `json_lines` and `ts_files` make a
table for the first, and `workbook` a text for the second.
"""
