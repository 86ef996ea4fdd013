"""Kernels that search from many sources."""
