"""Internal: UQL and GQL text to one tree of immutable statements."""
