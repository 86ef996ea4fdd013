"""Internal: compiled loops, and the threads that run them. Arrays in, arrays out."""
