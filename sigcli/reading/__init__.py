"""From bytes to typed rows: sources, file formats, cells, the inferred schema and column roles."""
