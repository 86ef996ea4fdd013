"""What every kernel is built on: compilation, threads, atomics and the heap."""
