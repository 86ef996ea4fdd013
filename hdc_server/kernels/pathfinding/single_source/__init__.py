"""Internal: the kernels of the single-source searches. docs/kernels.md explains them."""
