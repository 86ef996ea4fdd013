"""Internal: everything that enumerates paths."""
