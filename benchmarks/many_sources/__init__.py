"""Many searches of one graph, in process: `python -m benchmarks.many_sources`."""
