"""Times pandana on a distance matrix: `python pandana_matrix.py INPUT.npz OUTPUT.npz`.

It imports nothing of ours, so that it can run in an environment of its own.
"""

import sys
import time

import numpy as np
import pandana
import pandas as pd


def main(given_path: str, found_path: str) -> None:
    given = np.load(given_path)
    nowhere = pd.Series(np.zeros(int(given["node_count"])))
    ends = pd.Series(given["tails"]), pd.Series(given["heads"])
    weights = pd.DataFrame({"weight": given["weights"]})
    sources, targets = given["sources"], given["targets"]
    pairs = sources.repeat(len(targets)), np.tile(targets, len(sources))

    start = time.perf_counter()
    network = pandana.Network(nowhere, nowhere, *ends, weights, twoway=False)
    prepared = time.perf_counter()
    network.shortest_path_lengths(*pairs)
    seconds = prepared - start, time.perf_counter() - prepared
    np.savez(found_path, seconds=seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
