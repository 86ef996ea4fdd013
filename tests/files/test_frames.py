"""`client.load` takes the frames, matrices and graphs of other libraries."""

import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

from hdc_client import InvalidArgumentError

COLUMNS = {"source": ["0", "1", "0"], "target": ["1", "2", "2"], "weight": [1.5, 0.0, 4.0]}
MATRIX = scipy.sparse.coo_array((COLUMNS["weight"], ([0, 1, 0], [1, 2, 2])), shape=(4, 4))
FRAME = pd.DataFrame(COLUMNS)
GRAPHS = {
    "record batch": pa.record_batch(COLUMNS),
    "dictionary": COLUMNS,
    "records": FRAME.to_dict("records"),
    "pandas": FRAME.set_axis([7, 3, 5]),
    "pandas, indexed": FRAME.set_index(["source", "target"]),
    "pandas, odd ids": FRAME.astype({"source": "category", "target": float}),
    "pandas, mixed ids": FRAME.assign(source=[0, "1", 0]),
    "polars": pl.DataFrame(COLUMNS),
    "polars, lazy": pl.LazyFrame(COLUMNS).cast({"source": pl.Categorical}),
    "scipy": MATRIX.tocsr(),
    "networkx": nx.from_pandas_edgelist(FRAME, edge_attr=True, create_using=nx.MultiDiGraph),
}


@pytest.mark.parametrize("form", GRAPHS)
def test_every_form_gives_the_same_edges(client, form):
    client.load(GRAPHS[form])
    edges = client.export("edges").read().to_arrow()
    found = edges.select(["_from", "_to", "weight"]).to_pydict().values()
    assert sorted(zip(*found, strict=True)) == sorted(zip(*COLUMNS.values(), strict=True))


def test_nodes_without_edges_are_kept(client):
    assert client.load(MATRIX).nodes == 4
    graph = nx.Graph()
    graph.add_node("a", size=1, where={"x": 1})
    graph.add_node((0, 1), size="big")
    client.load(graph)
    nodes = client.export("nodes").read().to_arrow().select(["_id", "size"]).to_pylist()
    assert nodes[4:] == [{"_id": "a", "size": "1"}, {"_id": "(0, 1)", "size": "big"}]


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        (scipy.sparse.eye_array(2, 3), "square"),
        (nx.Graph([(1, "1")]), "same text"),
        (pd.DataFrame({"a": [1], "b": [2]}), "_from and _to"),
        (pd.DataFrame({"src": [1.5], "dst": [2]}), "whole numbers"),
        ("edges.csv", "cannot load a str"),
    ],
)
def test_what_is_no_graph_is_refused(client, edges, message):
    with pytest.raises(InvalidArgumentError, match=message):
        client.load(edges)
