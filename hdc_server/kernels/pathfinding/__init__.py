"""The kernels of the shortest-path searches."""
