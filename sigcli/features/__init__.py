"""From batches of series to rows of features. Nothing here starts a thread or opens a file.

`extractor` is the way in. `windows` says which rows each output row is made of, and `feature_set`
which columns there are. `finishing` turns bare signatures into those, and `glossary` explains them.
"""
