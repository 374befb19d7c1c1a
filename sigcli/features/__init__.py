"""From batches of series to rows of features. Nothing here starts a thread or opens a file.

extractor       the way in: it finds the `windows`, and joins the columns of each `block`
feature_set     which columns a block has; `channel_groups` narrows their words
finishing       bare signatures -> features, with `time_scale` against overflow
pooling         statistics of the features of short windows
glossary        a plain reading of each column
"""
