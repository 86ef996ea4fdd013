"""Internal: shortest paths from one source to every node."""
