"""Internal: kernels that find paths and write them out."""
