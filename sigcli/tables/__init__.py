"""Between bytes and Arrow columns: reading inputs, understanding cells, writing outputs."""
