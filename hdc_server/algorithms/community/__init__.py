"""Algorithms that divide nodes into communities."""
