"""Algorithms that score nodes."""
