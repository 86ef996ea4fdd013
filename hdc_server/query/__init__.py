"""Queries: clause after clause, over the stored graph or an HDC graph."""
