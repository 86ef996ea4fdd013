"""The structure of a graph: components, triangles, cores, orders and subgraphs."""
