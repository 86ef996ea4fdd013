"""The kernels that score pairs of nodes."""
