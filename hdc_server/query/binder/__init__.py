"""Turns a query's tree into a plan of operators, and resolves every name on the way.

The binder touches no graph. Types, and the names of schemas and properties, are checked as the
plan runs, because a write to an open graph changes them.
"""
