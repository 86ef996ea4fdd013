"""Internal: validated parameters to a kernel, and its arrays to Arrow batches."""
