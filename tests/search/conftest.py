import itertools

import pyarrow as pa
import pytest


@pytest.fixture
def project(client):
    """Loads edges into a new graph of `client`, with the HDC graph "h". The weight is `w`.

    Edges are (tail, head, weight), or text such as "a>b:2 b>c:null".
    """
    numbers, base = itertools.count(), client.graph

    def load(edges, weight_type=None, nodes=None, **options):
        if isinstance(edges, str):
            edges = [_edge(word) for word in edges.split()]
        tails, heads, weights = zip(*edges, strict=True)
        column = pa.array(weights).cast(weight_type or pa.float64())
        client.graph = f"{base}_{next(numbers)}"
        client.load(
            nodes=pa.table({"_id": nodes or sorted({*tails, *heads})}),
            edges=pa.table({"_from": tails, "_to": heads, "w": column}),
        )
        client.create_hdc_graph("h", **options)
        return client

    return load


def _edge(word):
    ends, weight = word.split(":")
    return *ends.split(">"), None if weight == "null" else float(weight)
