"""Algorithms that score pairs of nodes: similarity and link prediction."""
