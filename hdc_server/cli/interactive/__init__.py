"""Internal: the parts of `hdc shell`."""
