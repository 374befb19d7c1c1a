"""What the cells of a column mean. Everything here works on a whole column at once."""
