"""Internal: the protocols. This layer translates; it holds no graph logic."""
