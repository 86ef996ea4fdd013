import itertools

import pyarrow as pa
import pytest

import hdc_client
from hdc_server import Server


def _loader(client):
    numbers, base = itertools.count(), client.graph

    def load(edges, nodes=None, **options):
        if isinstance(edges, str):
            words = (word.replace(">", ":").split(":") for word in edges.split())
            edges = [(tail, head, float(w[0]) if w else 1.0) for tail, head, *w in words]
        nodes = sorted({end for edge in edges for end in edge[:2]}) if nodes is None else nodes
        schema = pa.schema({"_from": pa.string(), "_to": pa.string(), "w": pa.float64()})
        rows = [dict(zip(schema.names, edge, strict=True)) for edge in edges]
        client.graph = f"{base}_{next(numbers)}"
        client.query(f'create().graph("{client.graph}")')
        client.query('create().edge_property(@default, "w", double)')
        if nodes:
            edges = pa.Table.from_pylist(rows, schema) if rows else None
            client.load(nodes=pa.table({"_id": list(nodes)}), edges=edges)
        client.create_hdc_graph("h", **options)
        return client

    return load


@pytest.fixture
def load(client):
    """Loads edges into a new graph of `client`, with the HDC graph "h". The weight is `w`.

    Edges are (tail, head, weight), or text such as "a>b:2 b>c".
    """
    return _loader(client)


@pytest.fixture(scope="package")
def load_with_threads():
    """As `load`, by the number of threads of a server of its own."""
    with (
        Server(threads=1) as one,
        Server(threads=2) as two,
        hdc_client.connect(one.address) as first,
        hdc_client.connect(two.address) as second,
    ):
        yield {1: _loader(first), 2: _loader(second)}
