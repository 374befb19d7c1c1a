"""Tables that do not have one observation in each row, and one value in each cell.

`reshaping` picks a layout and applies it: `time_columns` or `list_columns` under --wide, and else
`vector_columns`. `time_names` finds the columns whose names are times.
"""
