"""What the wires of Ultipa's drivers share. Their protocols go row by row; we build the rows of
a whole batch at once."""
