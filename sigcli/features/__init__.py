"""From batches of series to rows of features. Nothing here starts a thread or opens a file.

extractor       the way in: it joins the columns of each `block`
output_rows     which rows the output has; their `windows`, and the `cutoffs` of --at and --every
feature_set     which columns a block has; `channel_groups` and `channel_use` narrow them
finishing       bare signatures -> features, with `time_scale` against overflow
pooling         statistics of the features of short windows
glossary        a plain reading of each column
"""
