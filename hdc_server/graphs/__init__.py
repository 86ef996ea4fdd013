"""Internal: graphs held in memory as arrays, ready to be searched."""
