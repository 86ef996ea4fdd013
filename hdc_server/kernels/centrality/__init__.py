"""The kernels that score how important each node is."""
