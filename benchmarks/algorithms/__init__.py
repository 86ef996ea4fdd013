"""The algorithms against igraph, NetworKit and GAP, with a module for each family."""
