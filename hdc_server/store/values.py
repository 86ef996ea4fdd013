# TEMPORARY
from hdc_server.store.conversion import MAX_FLOAT, RANGES, MisfitError, fit

LARGEST_FLOAT = MAX_FLOAT
__all__ = ["LARGEST_FLOAT", "RANGES", "MisfitError", "fit"]
