"""TEMPORARY: now `formatting`."""

from hdc_server.algorithms.pathfinding.paths.formatting import PathFormat, path_rows

__all__ = ["Form", "path_rows"]
Form = PathFormat
