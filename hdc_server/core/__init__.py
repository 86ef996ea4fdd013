"""Internal: the small vocabulary that every layer shares."""
