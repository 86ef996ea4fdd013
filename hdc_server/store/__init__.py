"""Internal: graphs, schemas, nodes and edges in DuckDB."""
