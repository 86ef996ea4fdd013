"""Internal: the errors, limits, options and types that every layer shares."""
