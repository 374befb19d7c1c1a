"""From rows in any order to whole, clean series.

`keys` numbers the series, and `grouping` brings each one's rows together as a `SeriesBatch`, using
`spill` beyond the memory budget. `cleaning` then sorts them by time (`ordering`) and fills their
`gaps`. `moments` sums up the values for --standardize.
"""
