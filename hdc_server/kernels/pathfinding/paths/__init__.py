"""Kernels that search between given nodes, enumerate the paths and format them."""
