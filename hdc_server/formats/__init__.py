"""Internal: graph files to Arrow tables, and back."""
