"""From Arrow columns to series: column roles, reading, grouping, spilling and cleaning."""
