"""Arrow Flight, for stock Flight clients."""
