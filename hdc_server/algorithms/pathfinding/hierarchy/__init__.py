"""The contraction hierarchy: building it, keeping it with its graph, and searching it."""
