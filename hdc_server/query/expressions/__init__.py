"""Expressions to typed SQL, which DuckDB evaluates a vector at a time.

No user text is ever spliced into SQL: names become numbered columns, and strings are written in
hexadecimal.
"""
