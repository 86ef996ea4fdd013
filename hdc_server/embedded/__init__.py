"""Internal: `hdc_server.graph`, which runs algorithms on the caller's own data with no server."""
