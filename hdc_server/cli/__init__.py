"""Internal: the `hdc` commands. They reach the server only through the client."""
