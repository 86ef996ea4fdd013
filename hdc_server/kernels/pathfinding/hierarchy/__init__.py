"""Kernels that build a contraction hierarchy and search it."""
