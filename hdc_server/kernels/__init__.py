"""Internal: compiled code only. Arrays in, arrays out."""
