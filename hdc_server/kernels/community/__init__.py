"""The kernels that divide the nodes into communities."""
