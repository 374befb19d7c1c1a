"""From batches of series to rows of features. Nothing here starts a thread or opens a file."""
