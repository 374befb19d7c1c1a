"""From rows to paths: value transforms, interpolation, and windows."""
