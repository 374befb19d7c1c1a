"""From rows in any order to whole series: grouping, spilling, time order and gaps."""
