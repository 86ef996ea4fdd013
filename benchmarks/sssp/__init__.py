"""Single-source shortest paths, from the client, against scipy, NetworKit and GAP."""
