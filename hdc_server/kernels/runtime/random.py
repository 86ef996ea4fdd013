"""Random numbers that depend on a seed and a key alone, and so not on the thread that draws them.

The mixing function is that of SplitMix64 (Steele, Lea and Flood, 2014).
"""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.runtime.jit import inline


@inline
def uniform(seed: int, first: int, second: int) -> float:
    """A number strictly between 0 and 1, for a pair of 32-bit integers."""
    bits = (np.uint64(first) << np.uint64(32)) | np.uint64(second)
    bits += (np.uint64(seed) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float(bits >> np.uint64(12)) + 0.5) / 2.0**52
