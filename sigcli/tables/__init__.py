"""Between bytes and Arrow columns: finding and reading inputs, understanding cells, writing outputs."""
