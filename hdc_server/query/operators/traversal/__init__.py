"""Operators that match a pattern by following a projection's arcs outward from its first node.

`steps` and `selection` say what a pattern does to a batch of partial paths, and `matcher` is what
they run in. `operators` and `neighbors` turn records into such batches, and matches into records.
"""
