"""Kernels for the structure of a graph: components, triangles, cores and orders."""
