"""Internal: the graph algorithms. `framework/` is what they share, and each family has a folder."""
