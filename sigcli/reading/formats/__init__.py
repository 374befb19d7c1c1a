"""A reader for each file format. Each cuts a source into fragments; `detection` picks one.

`columnar` reads Arrow's tables, and `text/` delimited text. `parquet`, `json_lines` and `ts_files`
make tables for the first, and `workbook` a text for the second.
"""
