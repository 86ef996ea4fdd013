"""The catalogue of HDC graphs and distributed projections, and the cache of stored graphs."""

from hdc_server.engine.projections.catalogue import Projections

__all__ = ["Projections"]
